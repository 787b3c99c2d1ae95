"""Distributions, dependence and designs. Knows nothing of geothermal energy. Private."""
