"""Replay of past days, the sweep over risk levels, and the monitoring report. Private."""
