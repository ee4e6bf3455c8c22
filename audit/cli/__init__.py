"""The pension-audit command."""
