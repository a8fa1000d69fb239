"""The common auction (CPOF) and its settlement. Private."""
