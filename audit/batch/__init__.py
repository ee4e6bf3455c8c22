"""Batches: many engagements and scenarios, on this machine's cores or on a cluster."""
