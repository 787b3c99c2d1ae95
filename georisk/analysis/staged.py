"""The decision tree of staged exploration, summed exactly over its branches in every draw."""

from dataclasses import dataclass

import numpy as np

from georisk._arrays import Array
from georisk.analysis.statistics import half_width

ESTIMATES = (
    "emv",
    "chance_of_loss",
    "money_at_risk",
    "expected_loss",
    "break_even_chance",
    "value_of_next_well",
    "chance_of_discovery",
    "chance_of_development",
)


@dataclass(frozen=True, eq=False)
class Prospect:
    """Each field is (batch, draw).

    chance: that the resource is there. hit: that one well then finds it.
    develops: whether the developer goes on after a discovery. prize: what that then yields.
    """

    survey: Array
    well: Array
    chance: Array
    hit: Array
    develops: Array
    prize: Array


def appraise(prospect: Prospect, wells: int) -> Array:
    """(limit on wells, estimate, value or error), for limits of 1 to `wells`."""
    p = prospect
    missed = np.ones_like(p.hit)  # by every well so far, though the resource is there
    # Sums over the discoveries so far, given the resource.
    gain, losing, loss = np.zeros((3, *missed.shape))
    rows = []
    for drilled in range(1, wells + 1):
        spent = p.survey + drilled * p.well
        finds, outcome = missed * p.hit, p.prize - spent
        gain = gain + finds * outcome
        losing = losing + finds * (outcome < 0)
        loss = loss + finds * np.maximum(-outcome, 0)
        missed = missed * (1 - p.hit)
        discovery = p.chance * (1 - missed)
        dry = 1 - discovery
        by_draw = {
            "emv": p.chance * gain - dry * spent,
            "chance_of_loss": p.chance * losing + dry * (spent > 0),
            "money_at_risk": spent,
            "expected_loss": p.chance * loss + dry * spent,
            "value_of_next_well": p.chance * missed * p.hit * p.prize - dry * p.well,
            "chance_of_discovery": discovery,
            "chance_of_development": discovery * p.develops,
        }
        found = {name: _estimate(array) for name, array in by_draw.items()}
        found["break_even_chance"] = _break_even(gain - missed * spent, spent)
        rows.append([found[name] for name in ESTIMATES])
    return np.array(rows)


def _estimate(draws: Array) -> tuple[float, float]:
    return float(draws.mean()), float(half_width(draws.mean(axis=-1)))


def _break_even(if_there: Array, spent: Array) -> tuple[float, float]:
    """The chance at which emv is zero; NaN if even a sure resource would not pay."""
    stake = if_there.mean() + spent.mean()
    if if_there.mean() < 0 or stake <= 0:
        return np.nan, np.nan
    chance = spent.mean() / stake
    return chance, _estimate(chance * if_there - (1 - chance) * spent)[1] / stake
