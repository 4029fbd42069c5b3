"""From the model's matrices to a proven optimum. docs/solver.md explains the method."""
