"""Sample average approximation, comparisons of methods and scaling studies."""
