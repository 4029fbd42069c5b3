"""The release number, which saved plans and reports record."""

__version__ = "0.1.0"
