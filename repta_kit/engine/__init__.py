"""The one layer between the questions and the solver.

It poses a plant's question as matrices, has it solved, checks the answer and builds a `Plan`. It
alone decides a result's status and bounds (`status`), and what it is stored under (`keys`).
"""
