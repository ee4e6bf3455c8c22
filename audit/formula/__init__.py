"""The expression language, and worksheets of numbered formulas."""
