"""Figures, the terminal summary and the HTML report. Private."""
