"""Showing results: HTML, charts and the frame around them."""
