"""The forecast: an open group, random returns and gain sharing, through the plan's own funding rules."""
