"""Benders decomposition and branch and bound for a ratio: matrices in, numbers out."""
