"""The reference plant as the solver sees it. Its totals are output, and then discharge."""

import numpy as np

import repta_kit as rk
from repta_kit.engine.case import Case
from repta_kit.engine.workspace import workspace
from repta_kit.solver.dispatch import Dispatch, Trial
from tests.cases import fortnight

USUAL = np.array([10, 6, 7, 20, 0.7, 0.5])


def case(changes=None, weather=None, cache=False):
    return Case(rk.Plant().replace(changes or {}), weather or fortnight(), workspace(cache))


def dispatch(changes=None, weather=None):
    return Dispatch(case(changes, weather).pose().subproblems[0])


def trial(sizes, wear=0.05, least=-np.inf, most=np.inf):
    """``least`` and ``most`` hold the output."""
    held = np.array([least, -np.inf]), np.array([most, np.inf])
    return Trial(np.asarray(sizes, dtype=float), np.array([-1, wear]), 500, *held)
