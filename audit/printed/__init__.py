"""The tie-out: a report's printed figures, checked against each other."""
