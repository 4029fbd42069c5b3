"""Rounding, and the sentences made from results."""

import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.report import findings, wording
from repta_kit.studies.preview import Preview
from repta_kit.studies.simulation import Simulation, SimulationSoFar


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (wording.number, 517_234, "517,000"),
        (wording.number, 9.8149, "9.81"),
        (wording.number, -1e-9, "0"),
        (wording.number, math.nan, "–"),
        (wording.cost, 3627.9, "3,628"),
        (wording.cost, 70.34, "70.3"),
        (wording.cost, 8_123_456, "8,123,000"),
        (wording.large, 999_700_000, "1 billion"),
        (wording.large, -38.07e6, "−38.1 million"),
        (wording.percent, 0.0375, "3.8%"),
        (wording.percent, 0.9981, "99.81%"),
        (wording.percent, 1e-4, "0.01%"),
        (wording.signed, 25.0, "+25"),
        (wording.exact, 1234.5678, "1,234.5678"),
    ],
)
def test_numbers_are_rounded_as_a_person_would(write, value, text):
    assert write(value) == text


def test_a_difference_has_no_more_digits_than_its_cost():
    assert wording.cost_change(25.24, 3899) == "+25"
    assert wording.cost_change(-0.3, 3899) == "0"
    assert wording.cost_change(-0.34, 45.6) == "−0.3"


def test_an_estimate_gives_its_bound_scaled_by_beta():
    said = wording.estimate_answer(rk.Plant(), rk.Design(100, 0, 50), 4000, 3990, beta=0.1)
    assert said.figures[0].value == "≈ 4,400"
    assert "between 4,389 and 4,400" in said.detail


@pytest.mark.parametrize("lower_bound", [-math.inf, 3000])
def test_an_estimate_with_no_gap_claims_no_bound(lower_bound):
    guess = Preview(4000, lower_bound, math.inf, rk.Design(100, 0, 50))
    said = findings.cost_estimate(guess, rk.Plant())
    assert said.detail == "No bound on the proven cost is known yet."
    assert said.figures[0].detail == "an estimate"


def test_the_largest_lever_is_named():
    plan = SimpleNamespace(lcoa=4000, plant=rk.Plant())
    changes = {"parameter": ["discount_rate", "wind.capex_per_kw"], "lcoa_change": [100, -400]}
    tornado = pd.DataFrame(changes).assign(status="optimal")
    said = findings.sensitivity_answer(plan, 0.2, 1e-3, tornado, None)
    assert "wind investment cost matters most" in said.sentence
    assert "up to 10%" in said.sentence


@pytest.mark.parametrize(
    ("error", "revenue", "output", "words"),
    [
        (
            0.05,
            -1e6,
            60,
            "losing least means making 40% less ammonia, and each tonne costs 5% more",
        ),
        (0.02, 1e6, 110, "maximising profit means making 10% more"),
        (0.00005, 1e6, 100, "gives the least cost too"),
    ],
)
def test_the_two_objectives_are_compared(error, revenue, output, words):
    pair = pd.DataFrame(
        {
            "objective": ["least_lcoa", "most_revenue"],
            "lcoa": [4000, 4000 * (1 + error)],
            "output_t": [100, output],
            "relative_error": [0, error],
        }
    ).assign(status="optimal", gap=1e-4, utilisation=0.9, net_revenue=revenue)
    assert words in findings.objectives_answer(pair, rk.Plant(), 3200).sentence


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ([395, -400], "optimal", "cost and the discount rate matter most, too close to rank"),
        ([3, -2], "optimal", "none moves the cost of a tonne by more than the precision, 0.1%"),
        ([100, math.nan], "stopped", "tested so far, the discount rate"),
        ([100, math.nan], "infeasible", "found no plan are left out"),
    ],
)
def test_levers_are_ranked_only_as_far_as_is_known(changes, status, words):
    plan = SimpleNamespace(lcoa=4000, plant=rk.Plant())
    tornado = pd.DataFrame({"parameter": ["discount_rate", "wind.capex_per_kw"]})
    tornado = tornado.assign(lcoa_change=changes, status=["optimal", status])
    said = findings.sensitivity_answer(plan, 0.2, 1e-3, tornado, None)
    assert words in said.sentence + said.detail


def aims(error, output, price, hours=24):
    table = pd.DataFrame(
        {
            "objective": ["least_lcoa", "most_revenue"],
            "lcoa": [4000, 4000 * (1 + error)],
            "output_t": [100, output],
            "relative_error": [0, error],
        }
    ).assign(status="optimal", gap=1e-4, utilisation=0.9, period_hours=hours)
    return table.assign(net_revenue=(price - table["lcoa"]) * table["output_t"])


@pytest.mark.parametrize(("gap", "words"), [(0.01, "no lower"), (math.nan, "No bound")])
def test_a_floor_under_the_revenue_needs_a_design_that_is_known_to_run(gap, words):
    pair = aims(0.01, 110, 5000).assign(status="estimate", gap=[1e-3, gap])
    said = findings.objectives_estimate(pair, rk.Plant(), 5000)
    assert words in said.detail
    assert ("at least" in str(said)) == (words == "no lower")


@pytest.mark.parametrize(
    ("output", "price", "elsewhere", "words"),
    [
        (101, 4200, 0.0009, "least cost too, within the precision of 0.1%"),
        (105, 6000, 0.0009, "5% more ammonia, but the two costs agree within the precision, 0.1%"),
        (101, 4200, 0.0312, "adds 3.1% to the cost of a tonne if the load changes weekly"),
    ],
)
def test_costs_within_the_precision_agree_and_a_real_difference_leads(
    output, price, elsewhere, words
):
    pair = aims(0.00043, output, price)
    pairs = pd.concat([pair, aims(elsewhere, 120, price, 168)], ignore_index=True)
    said = findings.objectives_answer(pair, rk.Plant(), price, pairs)
    assert words in said.sentence
    assert said.figures[2].value == "< 0.1%"
    assert "0.04" not in str(said)


@pytest.mark.parametrize(
    ("short", "words", "label"),
    [
        ((20, 0), "Pick the dear plan", "Plan to pick"),
        ((4, 0), "in doubt: it fell short in 4 of 20 solved years", "Leading plan"),
        ((6, 0), "in doubt: the cheaper cheap plan may also", "Leading plan"),
        ((20, 6), "in doubt: dear fell short in 6 of 20", "Nearest plan"),
        ((20, 15), "No plan has a shortfall in at most 25% of years", "Nearest plan"),
    ],
)
def test_a_pick_is_stated_only_when_it_is_not_in_doubt(short, words, label):
    exact = [
        np.column_stack([np.full(20, lcoa), np.ones(20), np.arange(20) < years])
        for lcoa, years in zip((4000, 4100), short, strict=True)
    ]
    runs = Simulation(["cheap", "dear"], range(20), exact, np.ones((2, 20, 3)))
    said = findings.risk_answer(None, runs, 0.25, rk.Plant())
    assert words in said.sentence
    assert said.figures[0].label == label
    assert ("dear is the cheapest that is clearly" in said.detail) == (label == "Leading plan")


@pytest.mark.parametrize(
    ("short", "words"),
    [
        (0, "A first pick, from the first 4 solved years, is the only plan, at an expected 4,000"),
        (2, "There is no first pick: in the first 4 solved years, no plan has a shortfall in"),
    ],
)
def test_a_first_pick_says_how_few_years_it_rests_on(short, words):
    exact = [np.column_stack([np.full(4, 4000), np.ones(4), np.arange(4) < short])]
    runs = SimulationSoFar(["only"], range(20), exact, np.ones((1, 20, 3)))
    said = findings.risk_answer(None, runs, 0.25, rk.Plant())
    assert said.sentence.startswith(words)
    assert said.figures[1].value == "≈ 4,000"
    assert "may change" in said.detail


def test_a_sweeps_range_keeps_to_the_declared_one():
    plant = rk.Plant()
    assert findings.sweep_values(plant, "discount_rate")[::4] == [0.04, 0.08, 0.12]
    assert findings.sweep_values(plant, "battery.efficiency")[-1] == 1
    assert findings.sweep_values(plant, "synthesis.period_hours", 1, 3) == [1, 2, 3]
    with pytest.raises(rk.InputError, match="not set"):
        findings.sweep_values(plant, "wind.max_mw")
    with pytest.raises(rk.InputError, match=r"write 12% as 0\.12"):
        findings.sweep_values(plant, "discount_rate", 0.04, 12)
