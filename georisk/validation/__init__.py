"""Reruns every published comparison. Private."""
