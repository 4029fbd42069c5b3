"""The controls that a visitor sets a scenario with, and the toolbar."""
