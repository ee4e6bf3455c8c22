"""From liabilities to a contribution rate: assets, amortization and the worksheet."""
