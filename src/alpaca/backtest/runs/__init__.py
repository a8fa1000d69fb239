"""Saved runs in the form of a backtest, so that the report can be made from what was really done."""
