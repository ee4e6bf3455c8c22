"""The audit of a census: suites, raw against processed, last year's census, and their exhibits."""
