"""Finds the changes to our basis that reproduce the other actuary's output."""
