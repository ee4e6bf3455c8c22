"""The review of assumptions: experience, credibility, returns, ranges and funding policy."""
