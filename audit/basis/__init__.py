"""What a valuation rests on: provisions, assumptions, options, rate tables, mortality and annuities."""
