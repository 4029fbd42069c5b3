"""Size an off-grid wind and solar ammonia plant for the least cost per tonne."""
