"""Reads the files of GEOPHIRES-X, HIP-RA-X and their Monte Carlo driver as native studies."""

from georisk.study.geophires.translation import Translation, translate

__all__ = ["Translation", "translate"]
