"""From forecast risks to exchange limits. Private."""
