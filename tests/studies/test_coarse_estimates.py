"""Estimates for a model that has no cuts yet, from a coarser year."""

import math

import numpy as np
import pytest

import repta_kit as rk
from repta_kit.engine import coarse
from repta_kit.solver.dispatch import Dispatch
from repta_kit.studies.study import QuickStudy
from tests.cases import ALL, fortnight, study, week

pytestmark = pytest.mark.slow

PERIOD = "synthesis.period_hours"


@pytest.fixture(autouse=True)
def long_steps(monkeypatch):
    """A fortnight is taken in three-hour steps, as a year is in six-hour ones."""
    monkeypatch.setattr(coarse, "_STEPS", 112)


def quick(changes=None, weather=None, **options):
    plant = rk.Plant().replace(changes or {})
    return QuickStudy(plant, weather or fortnight(), cache=False, progress=False, **options)


def test_every_flexibility_level_has_an_estimate_that_a_proven_plan_corrects():
    site, levels = study(), [48, 168, 336]
    before = site.sweep(PERIOD, levels, estimate=True)
    site.size()
    after, proven = site.sweep(PERIOD, levels, estimate=True), study().sweep(PERIOD, levels)
    assert set(before["status"]) == set(after["status"]) == {"estimate"}
    assert after[["gap", "lcoa_low", "lcoa_high"]].isna().all(axis=None)
    assert after[["utilisation", "investment", "wind_mw"]].notna().all(axis=None)
    assert all("likely too low" in note for note in before["note"])
    assert all("3-hour steps" in note and "shifted" in note for note in after["note"])
    assert (before["lcoa"] < proven["lcoa"]).all()
    assert list(after["lcoa"]) == pytest.approx(list(proven["lcoa"]), rel=0.02)
    assert (after["lcoa"] - proven["lcoa"]).abs().sum() < (proven["lcoa"] - before["lcoa"]).sum()


@pytest.mark.parametrize("changes", [{}, ALL], ids=["plain", "all"])
def test_a_pages_estimates_run_no_dispatch_lp(changes, monkeypatch):
    proven = study(changes).utilisation_curve(5000, [0.2, 0.5, 0.8])
    monkeypatch.setattr(Dispatch, "run", None)
    site = quick(changes)
    curve = site.utilisation_curve(5000, [0.2, 0.5, 0.8], estimate=True)
    assert list(curve["status"]) == ["infeasible", "estimate", "estimate"]
    assert list(curve["lcoa"][1:]) == pytest.approx(list(proven["lcoa"][1:]), rel=0.06)
    assert site.compare_objectives(5000, [24, 168], estimate=True)["net_revenue"].notna().all()
    guess = site.rough()
    assert (guess.lower_bound, guess.gap) == (-math.inf, math.inf)
    assert site.preview() is None


def test_a_tight_bracket_is_preferred():
    site = quick()
    plan = site.size()
    guess = site.rough()
    assert guess.lower_bound <= plan.lcoa == pytest.approx(guess.lcoa, rel=1e-4)
    (row,) = site.sweep("wind.capex_per_kw", [5200], estimate=True).itertuples()
    assert row.lcoa_low <= row.lcoa <= row.lcoa_high


def test_a_plan_on_other_weather_shifts_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("REPTA_CACHE_DIR", str(tmp_path))
    study(weather=fortnight("geraldton", start=500), cache=True).size()
    other = study(weather=fortnight("crockett", start=500), cache=True)
    assert "likely too low" in other.sweep(PERIOD, [48], estimate=True)["note"].item()


def test_rules_on_sizes_are_kept_and_those_on_hours_are_said_to_be_left_out():
    site = quick(weather=week(), constraints=lambda m: [m.design.wind_mw <= 50])
    (row,) = site.sweep(PERIOD, [48], estimate=True).itertuples()
    assert row.wind_mw <= 50
    assert "without your constraints on hours" in row.note


def test_a_plant_with_no_design_gets_no_figure_and_no_verdict():
    site = quick({"electrolyser.max_mw": 5}, week())
    (row,) = site.sweep(PERIOD, [48], estimate=True).itertuples()
    assert (row.status, np.isnan(row.lcoa)) == ("estimate", True)
    assert site.rough() is None
