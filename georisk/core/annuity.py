"""Level yearly payments and their present value."""

import numpy as np

from georisk._arrays import Real


def annuity_factor(rate: Real, years: Real) -> Real:
    """Present value of 1 paid at the end of each of `years` years, at a yearly `rate` above -1.

    >>> round(float(annuity_factor(0.0, 30)), 9)
    30.0
    """
    nonzero = np.where(rate == 0, 1e-300, rate)
    return -np.expm1(-years * np.log1p(nonzero)) / nonzero


def capital_recovery_factor(rate: Real, years: Real) -> Real:
    """The level year-end payment that repays 1 over `years` at `rate` [1/year].

    >>> round(float(capital_recovery_factor(0.05, 30)), 5)
    0.06505
    """
    return 1 / annuity_factor(rate, years)
