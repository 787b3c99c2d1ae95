"""Probabilistic risk and uncertainty for geothermal projects."""
