"""The common auction (CPOF), its settlement, and the allocation on AT-DE. Private."""
