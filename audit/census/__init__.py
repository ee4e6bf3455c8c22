"""The members: the standard layout, its checks, and published grids."""
