"""Risk measures, as transforms from problem to problem."""
