"""The one layer between the questions and the solver."""
