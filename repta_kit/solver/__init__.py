"""Finds the design with the least cost, or the least cost per unit of output, and proves it.

The method is Benders decomposition, stabilised by a level method. It is given matrices and returns
numbers, and knows nothing of what they stand for. ``docs/solver.md`` has the equations, and
`benders` has the main loop. These terms are used throughout:

    sizes      The first-stage variables. A design is one value for each.
    columns    The second-stage variables: how a design operates in each time step of a year.
    totals     Means of the columns over a year. Only sizes and totals have prices.
    output     The first total, which is the denominator when the objective is a ratio.
    slack      Penalised columns that let an infeasible design's LP have a solution.
    trial      A request to solve one year's dispatch LP for one design at given prices.
    run        The solution of a trial, with the cuts that its duals give.
    pool       The cuts, runs and bases that are known for one year.
"""
