"""Risk forecasts and the exchange limits that follow from them. Private."""
