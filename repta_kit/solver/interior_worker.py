"""The process that runs PIQP, which holds the GIL and cannot be interrupted.

It is run by its path and imports nothing of the package, so that it starts quickly and a user's
script needs no main guard. It answers each LP on its input, and ends when its input closes.
"""

from __future__ import annotations

import pickle
import signal
import sys
from contextlib import suppress
from typing import Any

_SETTINGS = {
    # At PIQP's defaults, it calls a feasible year infeasible.
    "eps_primal_inf": 1e-14,
    "eps_dual_inf": 1e-14,
    # The model is written to be well scaled, and scaling it again takes more iterations.
    "preconditioner_iter": 0,
    # With less regularisation than this, the last iterations can break down.
    "reg_finetune_lower_limit": 1e-11,
    "max_iter": 160,
}


def solve(cost: Any, rows: Any, sides: Any, equal: Any, signed: Any, gap: float) -> Any:
    """The values and the rows' duals of a `LinearProgram`, or None if it is not solved."""
    import numpy as np
    import piqp
    import scipy.sparse as sp

    solver, count = piqp.SparseSolver(), len(cost)
    tolerances = {"eps_abs": gap, "eps_rel": gap / 1000, "eps_duality_gap_rel": gap}
    for name, value in (_SETTINGS | tolerances).items():
        setattr(solver.settings, name, value)
    solver.setup(
        P=sp.csc_matrix((count, count)),
        c=cost,
        A=sp.csc_matrix(rows[equal]),
        b=sides[equal],
        G=sp.csc_matrix(rows[~equal]),
        h_u=sides[~equal],
        x_l=np.where(signed, 0, -np.inf),
    )
    status, result = solver.solve(), solver.result
    # One that ran out of iterations close to the optimum still gives a good cut.
    near = status == piqp.PIQP_MAX_ITER_REACHED and result.info.duality_gap_rel < 1e-5
    if status != piqp.PIQP_SOLVED and not (near and result.info.primal_res < 1e-5):
        return None
    duals = np.zeros(len(equal))
    duals[equal], duals[~equal] = -result.y, -result.z_u
    return np.array(result.x), duals


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends this.
    with suppress(EOFError):
        while True:
            pickle.dump(solve(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
