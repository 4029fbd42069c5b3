"""Showing results: HTML, charts and the toolbar."""
