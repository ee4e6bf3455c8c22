"""Renders exhibits."""
