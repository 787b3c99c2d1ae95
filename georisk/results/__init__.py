"""Saves, opens and tabulates results. Private."""
