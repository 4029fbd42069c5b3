"""Turns CVXPY's expressions and constraints into the rows of sparse matrices."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from repta_kit.solver.matrices import Mask

CVXPY_LOCK = threading.RLock()
"""Held while using CVXPY, whose counter of variables and stored values are not thread-safe."""


class NotLinearError(Exception):
    """The constraints need a cone, so they do not reduce to a linear programme."""


class IntegerError(NotLinearError):
    """Rows alone cannot say that a variable is an integer. The message names the variable."""


def as_rows(
    variables: Sequence[cp.Variable],
    expressions: Sequence[Any],
    constraints: Sequence[cp.Constraint],
) -> tuple[sp.csr_array, sp.csr_array, Mask]:
    """The expressions' rows, the constraints' rows, and which of those are equalities.

    Both matrices multiply ``[1, *variables, *others]``, where the others are any variables that
    CVXPY added. A constraint's row gives at most zero, or exactly zero if it is an equality.
    """
    # Releases of CVXPY differ in the sign that they give an equality. The probe's row shows it.
    probe = cp.Variable(1)
    readouts = [probe == 0, *(cp.vec(each, order="F") == 0 for each in expressions)]
    problem = cp.Problem(cp.Minimize(0), [*readouts, *constraints])
    _refuse_integers(problem)
    data, _, _ = problem.get_problem_data(cp.CLARABEL, ignore_dpp=True)
    # The cone form is `A x + s = b`, with the equalities first and s >= 0 in the rest.
    matrix, cones = sp.csr_array(data["A"]), data["dims"]
    if cones.zero + cones.nonneg < matrix.shape[0]:
        raise NotLinearError
    offsets = data[cp.settings.PARAM_PROB].var_id_to_col
    places, start = np.full(matrix.shape[1], -1), 1
    for variable in variables:
        if variable.id in offsets:
            places[offsets[variable.id] :][: variable.size] = start + np.arange(variable.size)
        start += variable.size
    places[offsets[probe.id]] = 0
    others = np.flatnonzero(places < 0)
    places[others] = start + np.arange(len(others))
    body = sp.csr_array(
        (matrix.data, places[matrix.indices], matrix.indptr), (matrix.shape[0], start + len(others))
    )
    rows = sp.hstack([sp.csr_array(-data["b"][:, None]), body[:, 1:]], format="csr")
    rows.eliminate_zeros()
    count = sum(each.size for each in readouts)
    return (
        matrix.data[0] * rows[1:count],
        rows[count:],
        np.arange(count, rows.shape[0]) < cones.zero,
    )


def _refuse_integers(problem: cp.Problem) -> None:
    for variable in problem.variables():
        if variable.attributes["boolean"] or variable.attributes["integer"]:
            raise IntegerError(f"the CVXPY boolean or integer variable {variable.name()!r}")
    if any(isinstance(constraint, cp.FiniteSet) for constraint in problem.constraints):
        raise IntegerError("a variable that is confined to a CVXPY FiniteSet")
