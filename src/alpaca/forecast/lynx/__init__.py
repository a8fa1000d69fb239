"""LYNX (ours): a logistic regression for the whole curve of Risk 1. docs/lynx.md has the recipe."""
