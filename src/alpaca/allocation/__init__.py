"""The cost-benefit analysis that allocates capacity on a border such as AT-DE. Private."""
