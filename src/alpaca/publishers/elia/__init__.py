"""The tables of the imbalance price and its forecast, from Elia Open Data or in plain names."""
