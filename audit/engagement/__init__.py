"""Loads audit.toml and runs its steps."""
