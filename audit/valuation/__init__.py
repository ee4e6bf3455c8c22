"""Projection of members, cost methods, cash flows and one member's trace."""
