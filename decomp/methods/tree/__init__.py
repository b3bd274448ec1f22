"""Branch and cut over first-stage boxes."""
