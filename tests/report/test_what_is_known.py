"""Sentences and charts say what is known, and no more."""

import threading

import numpy as np
import pytest

import repta_kit as rk
from repta_kit.plant.features import idle_hints
from repta_kit.report import findings
from repta_kit.report.findings.cash_flow import finance_answer
from repta_kit.studies.simulation import Simulation, SimulationSoFar
from tests.cases import study, week

NAMES = ["a", "b", "c"]


def simulated(*costs, kind=Simulation, gap=0.0):
    exact = [np.column_stack([np.resize(c, 20), np.ones(20), np.zeros(20)]) for c in costs]
    return kind(NAMES, range(20), exact, np.ones((3, 20, 3)), gap=gap)


@pytest.mark.parametrize("kind", [Simulation, SimulationSoFar])
def test_plans_within_the_gap_tie_whichever_of_them_leads(kind, make_plan):
    plans, plant = dict.fromkeys(NAMES, make_plan()), rk.Plant()
    warm, cold = simulated(4000, 4001, 4100, kind=kind), simulated(4001, 4000, 4100, kind=kind)
    assert warm.pick().plan != cold.pick().plan
    said = findings.risk_answer(plans, warm, 0.25, plant)
    assert said == findings.risk_answer(plans, cold, 0.25, plant)
    assert "a and b plans" in said.sentence and "tie" in said.sentence
    assert said.figures[0].value == "a and b" and "4,000 to 4,001" in said.figures[1].value
    for runs in warm, cold:
        assert findings.risk_table(plans, runs, 0.25, plant).attrs["mark"] == ["a", "b"]


def test_a_tie_is_as_wide_as_the_noise():
    assert simulated(4000, 4020, 4100).pick().tied == ()
    assert simulated(4000, 4020, 4100, gap=0.005).pick().tied == ("a", "b")
    assert simulated(4000, 4015, [3820, 4220]).pick().tied == ("a", "c")


@pytest.mark.parametrize("limit", [0, 0.25, 1])
def test_the_limits_line_cannot_reach_a_label(limit):
    chart = rk.charts.shortfall(simulated(4000, 4020, 4100), rk.Plant(), limit).to_dict()
    labels = chart["layer"][-1]
    assert labels["encoding"]["x"] == {"datum": 1}
    assert labels["mark"]["align"] == "left" and labels["mark"]["dx"] > 2


def test_an_unfinished_tornado_names_no_next_largest():
    cancel, seen = threading.Event(), []

    def listen(step):
        if step.task == "Tornado" and step.table is not None and len(step.table) >= 4:
            seen.append(step.table)
            cancel.set()

    plan = study(weather=week()).size()
    cancelled = study(weather=week(), progress=listen, cancel=cancel).tornado()
    for table in cancelled, seen[0]:
        said = findings.sensitivity_answer(plan, 0.2, 1e-4, table, None)
        assert "so far" in said.sentence and said.figures[1].label == "Largest lever so far"
        assert (said.figures[2].label, said.figures[2].value) == ("Next largest", "–")
    whole = study(weather=week()).tornado(["discount_rate", "wind.capex_per_kw"])
    assert findings.sensitivity_answer(plan, 0.2, 1e-4, whole, None).figures[2].value != "–"


def test_payback_says_that_it_counts_replacements(make_plan):
    payback = finance_answer(make_plan().finance(9000)).figures[2]
    assert payback.label == "Payback" and "counts replacements" in payback.detail


def test_a_sweep_of_a_feature_that_is_off_has_a_hint():
    key, plant = "grid.capex_per_kw", rk.Plant()
    table = study(weather=week()).sweep(key, [100, 200])
    assert table["note"].str.contains("changes nothing while .* set grid.max_mw").all()
    assert "changes nothing" in rk.charts.sweep(table, plant).to_json()
    assert idle_hints(plant, ["electrolyser.stack_share"])
    assert idle_hints(plant, [key, "grid.max_mw"]) == []
    assert idle_hints(plant.replace({"grid.max_mw": 9}), [key]) == []
    assert idle_hints(plant, ["electrolyser.min_load", "synthesis.capacity_t"]) == []


@pytest.mark.parametrize(
    ("key", "value", "advice"),
    [
        ("battery.efficiency", 95, "write 95% as 0.95."),
        ("battery.efficiency", 120, "the most is 100%, written as 1."),
        ("electrolyser.max_load", 120, "write 120% as 1.2."),
        ("electrolyser.min_load", 1.2, "1.2 means 120%."),
        ("discount_rate", 0.6, "0.6 means 60%."),
        ("discount_rate", 8, "8 means 800%; write 8% as 0.08."),
    ],
)
def test_the_advice_for_a_share_makes_sense(key, value, advice):
    with pytest.raises(rk.InputError) as refused:
        rk.Plant().replace({key: value})
    assert str(refused.value).endswith(f"It is a share, so {advice}")
