"""`Design` and `Plan`, the independent check of a plan, and its saved file."""
