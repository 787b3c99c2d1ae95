"""Arrays become statistics. Knows nothing of geothermal energy. Private."""
