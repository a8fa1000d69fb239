"""Studies of past days: the backtest, and the sweep over risk levels. Private."""
