"""Many instances by many configurations, and the tables of a paper."""
