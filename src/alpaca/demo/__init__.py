"""Synthetic data at the size and shape of the real cooperation. Private."""
