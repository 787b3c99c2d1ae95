"""Cuts a study into blocks, runs them on dask and reduces them to labelled cubes. Private."""
