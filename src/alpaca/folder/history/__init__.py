"""What the folder was: the imports and taking them back, and what a run saw."""
