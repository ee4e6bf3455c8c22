"""The analysis of gain and loss between two valuations."""
