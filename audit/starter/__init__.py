"""Writes a new engagement, and the schema that helps to edit it."""
