"""The servers behind ``repta dashboard`` (Voilà) and ``repta lab`` (JupyterLab)."""

HOME = "size_a_plant.ipynb"
LARGEST_MESSAGE_BYTES = 256 * 2**20
"""An upload is one websocket message, and tornado's own limit is 10 MB."""
