"""Elia's imbalance price, its forecast and their score, on arrays. Private."""
