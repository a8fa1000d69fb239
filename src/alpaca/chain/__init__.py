"""Limits, auction and settlement of delivery days, joined up. Private."""
