"""A seven-input cost model in plain NumPy, for timing only, and the study that runs it."""

import numpy as np
import pandas as pd

# min, mode, max
TRIANGLES = {
    "temperature": (135, 150, 175),
    "flow": (20, 100, 300),
    "success": (0.2, 0.35, 0.5),
    "survey": (0.5, 1.2, 2.0),
    "drilling": (0.8, 1.0, 1.3),
    "depth": (1200, 1800, 3000),
    "homes": (400, 1500, 8000),
}


def heat_cost(temperature, flow, success, survey, drilling, depth, homes):
    cooling = temperature - 45
    peak = homes * 9e3
    needed = peak / (4186 * cooling)
    wells = np.ceil(needed / 45) + np.ceil(needed / 130)
    length = 600 * homes**0.55
    bore = np.maximum(np.sqrt(needed / 1150), 0.04)
    reynolds = needed / bore * 3200
    friction = 0.25 / np.log10(1.2e-5 / bore + 5.74 * reynolds**-0.9) ** 2
    pumping = 180 * friction * length / bore * needed * 1e-3
    area = peak / 1500 * np.log(np.maximum(temperature - 80, 4) / 3) / (temperature - 83)
    plant = 9000 * area**0.7 + length * np.where(homes < 2000, 290 + 2200 * bore, 380 + 2600 * bore)
    well = (0.26 * depth * depth + 360 * depth + 7.4e5) * drilling
    exploring = 1e6 * survey + 5.8e5 * np.exp(4.9e-4 * depth) / success
    yearly = 0.075 * (wells * well + exploring) + 0.11 * plant + pumping + 2e5
    return {"potential": flow * cooling * 4.186e-3, "cost": yearly / (homes * 100)}


def shifts(sites):
    """How much hotter than TRIANGLES each site is."""
    return np.linspace(-40, 70, sites)


def study(samples, sites=None, supply=True, **more):
    inputs = {
        name: {"dist": "triangular", "min": low, "mode": mode, "max": high}
        for name, (low, mode, high) in TRIANGLES.items()
    }
    stated = {"model": heat_cost, "samples": samples, "inputs": inputs, **more}
    if sites:
        stated["sites"] = pd.DataFrame({"site": np.arange(sites), "shift": shifts(sites)})
        inputs["temperature"]["plus"] = "shift"
    if supply:
        stated["supply"] = {"cost": "cost", "capacity": "potential"}
    return stated
