"""Writes georisk/core/water.npz with CoolProp: python tests/core/make_water_table.py"""

import numpy as np
from CoolProp.CoolProp import PropsSI

from georisk.core import water

KEYS = {"density": "D", "heat_capacity": "C", "viscosity": "V", "enthalpy": "H", "entropy": "S"}


def tabulate(key):
    temperature = water.FIRST_TEMPERATURE + np.arange(water.ROWS)
    excess = water.PRESSURE_SPAN * np.linspace(0, 1, water.COLUMNS) ** 2
    rows = []
    for t in temperature:
        liquid = t < water.CRITICAL_TEMPERATURE
        pressure = water.vapour_pressure(t) * (1 + 1e-9) + excess
        rows.append(PropsSI(key, "T|liquid" if liquid else "T", t, "P", pressure, "Water"))
    assert np.isfinite(rows).all()
    return np.array(rows, dtype=np.float32)


if __name__ == "__main__":
    np.savez_compressed(water.TABLE, **{name: tabulate(key) for name, key in KEYS.items()})
