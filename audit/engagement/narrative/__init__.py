"""Composes the audit report. Every sentence comes from the results, and none gives an opinion."""
