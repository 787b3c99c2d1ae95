"""What one well costs to drill and complete, on a choice of published curves."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from georisk._arrays import Mask, Real
from georisk.core.price_index import inflation
from georisk.core.units import MILLION

COST_PER_METRE = 1846.0  # USD/m

_UPDATE_2025 = "Akindipe & Witter (2025), as coded in GEOPHIRES-X 3.11.12"
_GEOVISION = "GeoVision (US DOE 2019), as coded in GEOPHIRES-X 3.11.12"
_GEOVISION_BASELINE = "GeoVision baseline (Lowry et al. 2017), as coded in NREL's SAM"
_HE_PEAK_DEPTH = 10_300.0  # m


@dataclass(frozen=True)
class Curve:
    """Cost [USD of `dollar_year`] against measured depth [m], fitted over `valid_depth`."""

    cost: Callable[[Real], Real]
    source: str
    valid_depth: tuple[float, float]
    dollar_year: int
    year_confirmed: bool = False

    @property
    def dollars(self) -> str:
        """The dollar year in words, saying whether the source states it."""
        year = str(self.dollar_year)
        return year if self.year_confirmed else f"not confirmed, assumed {year}"


def _polynomial(a: float, b: float, c: float, depth: Real) -> Real:
    return (a * depth + b) * depth + c


def _quadratic(source: str, year: int, a: float, b: float, c: float) -> Curve:
    return Curve(partial(_polynomial, a, b, c), source, (500.0, 7000.0), year)


def _beckers_2013(depth: Real) -> Real:
    return 16.5 * np.power(depth, 1.607)


def _he_2015(depth: Real) -> Real:
    # The quartic falls beyond its peak and then turns negative, so it is held there.
    z = np.minimum(depth, _HE_PEAK_DEPTH)
    return MILLION * (
        1.1592 + z * (8.5065e-3 + z * (-2.5874e-6 + z * (4.0292e-10 - 1.908e-14 * z)))
    )


_current = partial(_quadratic, _UPDATE_2025, 2024)
_improved = partial(_quadratic, _GEOVISION, 2017)
_baseline = partial(_quadratic, _GEOVISION_BASELINE, 2017)

# Small and large are holes of 8.5 and 12.25 inches. The first 17 are in GEOPHIRES-X's order.
CURVES: dict[str, Curve] = {
    "vertical_small": _current(0.258496, 357.967, 738531.58),
    "deviated_small": _current(0.240624, 646.1621, 503625.06),
    "vertical_large": _current(0.248458, 935.8985, 626586.68),
    "deviated_large": _current(0.217333, 1362.93, 301066.16),
    "per_metre": Curve(
        partial(_polynomial, 0.0, COST_PER_METRE, 0.0),
        "Fervo's Project Cape, as cited by GEOPHIRES-X 3.11.12",
        (0.0, math.inf),
        2024,
    ),
    "vertical_small_intermediate1": _improved(0.13710, 129.61033, 1205587.571),
    "vertical_small_intermediate2": _improved(0.00804, 455.60507, 921007.6868),
    "deviated_small_intermediate1": _improved(0.15340, 120.317, 1431801.544),
    "deviated_small_intermediate2": _improved(0.00854, 506.08357, 1057330.39),
    "vertical_large_intermediate1": _improved(0.18927, 293.45174, 1326526.313),
    "vertical_large_intermediate2": _improved(0.00315, 782.69676, 983620.2527),
    "deviated_large_intermediate1": _improved(0.19950, 296.13011, 1697867.709),
    "deviated_large_intermediate2": _improved(0.00380, 838.90249, 1181947.044),
    "vertical_small_ideal": _improved(0.00252, 439.44503, 590611.9011),
    "deviated_small_ideal": _improved(0.00719, 455.85233, 753377.7308),
    "vertical_large_ideal": _improved(-0.00240, 752.93946, 524337.6538),
    "deviated_large_ideal": _improved(0.00376, 762.52696, 765103.0769),
    "geovision_vertical_small": _baseline(0.30212, 584.91, 751368.47),
    "geovision_deviated_small": _baseline(0.28977, 882.15, 680562.50),
    "geovision_vertical_large": _baseline(0.281801, 1275.5213, 632315.13),
    "geovision_deviated_large": _baseline(0.2528, 1716.72, 500866.89),
    "he_2015": Curve(_he_2015, "He (2015), Eq. 2.42", (0.0, 9000.0), 2012),
    "beckers_2013": Curve(
        _beckers_2013, "Beckers et al. (2013), Eq. 4", (1600.0, 9000.0), 2012, year_confirmed=True
    ),
}
CURVE_NAMES = tuple(CURVES)


def well_cost(depth: Real, curve: str, dollar_year: int | None = None) -> Real:
    """Cost of one well [USD] of measured `depth` [m], on one of CURVE_NAMES.

    It is in the curve's own dollars, or restated to `dollar_year` by consumer prices.

    >>> round(well_cost(3000.0, "vertical_small") / 1e6, 2)
    4.14
    """
    chosen = CURVES[curve]
    cost = chosen.cost(depth)
    return cost if dollar_year is None else cost * inflation(chosen.dollar_year, dollar_year)


def outside_curve(depth: Real, curve: str) -> Mask:
    """Whether `depth` [m] lies outside the depths that the curve was fitted to."""
    shallowest, deepest = CURVES[curve].valid_depth
    return (depth < shallowest) | (depth > deepest)
