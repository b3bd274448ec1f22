"""Gets cuts from the scenarios and from cut families."""
