"""TIGER (section 3.2 of the forecasting description): gradient-boosted trees. Private."""
