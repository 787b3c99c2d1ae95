"""The share of homes that join a heat network, as a logit of its price.

Source: the S-curve proposed, without coefficients, by Weissbrod & Barron (1979), section VI.
Prices may be in any one unit.
"""

import numpy as np

from georisk._arrays import Real


def logit_share(price: Real, midpoint: Real, spread: Real) -> Real:
    """The share that joins: half at `midpoint`; each `spread` dearer divides the odds by e.

    >>> float(logit_share(8.0, 8.0, 1.0))
    0.5
    """
    return 1 / (1 + np.exp((price - midpoint) / spread))


def break_even_price(fixed: Real, network: Real, midpoint: Real, spread: Real) -> Real:
    """The lowest price that equals `fixed + network / share` at the share which it wins.

    NaN where there is none: each rise in price loses more customers than it pays for.

    >>> round(float(break_even_price(4.0, 2.0, 8.0, 2.0 + 1e-9)), 3)
    8.0
    """
    from scipy.special import lambertw

    pull = network / spread * np.exp((fixed + network - midpoint) / spread)
    pull = np.where(network == 0, 0.0, pull)
    solvable = pull < np.exp(-1)
    markup = -spread * lambertw(-np.where(solvable, pull, 0.0)).real
    return np.where(solvable, fixed + network + markup, np.nan)
