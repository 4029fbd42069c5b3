"""The ranges' and the hedge's charts and words, and differences that are within the precision."""

from dataclasses import replace

import pandas as pd
import pytest
import vl_convert

import repta_kit as rk
from repta_kit.report import charts, findings
from tests.report.test_charts import HOSTILE, rows, study  # noqa: F401

SELLING = rk.Plant().replace({"hydrogen_sales.max_kg_per_hour": 1000})
SIZES = vars(rk.Design(270, 40, 170, 5e5, 10, 20))


def picture(chart):
    drawn = vl_convert.vegalite_to_svg(charts.spec(chart) | {"width": 500})
    assert "<img" not in drawn
    return drawn


@pytest.fixture(scope="module")
def hedges(study):  # noqa: F811
    prices = pd.DataFrame({"price": [9000, 3000, 3000]}, ["a", HOSTILE, "c"])
    return [study.hedge(prices, weight, 0.25, gap=1e-3) for weight in (0, 1)]


def test_a_hedges_chart_has_each_design_in_each_outcome(study, hedges):  # noqa: F811
    chart = charts.hedge({HOSTILE: hedges[0], "Safe": hedges[1]}, study.plant)
    drawn = rows(chart, "value")
    revenues = pd.concat(each.table["net_revenue"] for each in hedges)
    assert drawn["value"].tolist() == pytest.approx(revenues / 1e6)
    assert drawn["Outcome"].nunique() == 3
    assert "9,000 (a)" in picture(chart)
    many = study.hedge(pd.DataFrame({"price": range(9000, 2000, -500)}), gap=1e-2)
    drawn = rows(chart := charts.hedge(many, study.plant), "share")
    assert drawn["share"].tolist() == pytest.approx([at / 14 for at in range(14, 0, -1)])
    assert "Chance of no more" in picture(chart)
    with pytest.raises(rk.InputError, match="same scenarios"):
        charts.hedge({"one": many, "other": hedges[0]}, study.plant)


@pytest.mark.parametrize(
    ("gain", "loss", "status", "words"),
    [
        (1e3, 1e3, "optimal", "gains no more than the precision"),
        (23.4e6, 1e3, "optimal", "On average the two agree within the precision"),
        (23.4e6, 1.23e6, "optimal", "23 million RMB a year better in the worst outcomes, and 1 m"),
        (23.4e6, 5e6, "stopped", "Neither is proven"),
    ],
)
def test_a_hedge_is_worded_only_beyond_the_precision(hedges, gain, loss, status, words):
    bold = hedges[0]
    safe = replace(bold, cvar=bold.cvar + gain, expected=bold.expected - loss, status=status)
    assert words in findings.hedge_sentence(bold, safe, rk.Plant(), 1e-3)


def test_ranges_are_shares_of_the_best_and_an_unproven_one_shows_its_bounds():
    best = pd.Series(SIZES | {"battery_mwh": 0}).iloc[:6]
    table = pd.DataFrame({"low": 0.5 * best, "best": best, "high": 1.1 * best + 5})
    table = table.assign(status="optimal", low_bound=0.0, high_bound=2 * table["high"])
    table.attrs["most_lcoa"] = 4040
    assert "Can be left out: battery." in findings.ranges_notes(table, rk.Plant())[0]
    table.loc["solar_mw", "status"] = "stopped"
    drawn = rows(chart := charts.ranges(table, rk.Plant()), "cut").set_index("Part")
    assert drawn.loc["Wind", ["low", "best", "label"]].tolist() == [0.5, 1, "135 to 302 MW"]
    assert drawn.loc["Battery", ["best", "cut"]].tolist() == [0, True]
    assert "within 0 to 98 MW" in picture(chart)
    assert "Not proven yet: 1 of 6" in findings.ranges_notes(table, rk.Plant())[0]


@pytest.mark.parametrize(
    ("factor", "words"), [(0.8, "does not pay: it"), (1, "just breaks even"), (1.2, "pays: it")]
)
def test_the_answer_says_whether_it_pays(study, factor, words):  # noqa: F811
    plan = study.size()
    assert words in findings.investment_answer(plan.finance(factor * plan.lcoa)).sentence


def aims(least, most, status="optimal"):
    table = pd.DataFrame({"objective": ["least_lcoa", "most_revenue"], "lcoa": [least, most]})
    table = table.assign(status=["optimal", status], output_t=[8e4, 9e4], period_hours=24, **SIZES)
    table["lcoa_low"] = table["lcoa"]
    revenue = (3200 - table["lcoa"]) * table["output_t"]
    return table.assign(gap=1e-4, utilisation=0.9, investment=1e9, net_revenue=revenue, note="")


@pytest.mark.parametrize(
    ("pair", "plant", "label", "words"),
    [
        (aims(4000, 4001.7), rk.Plant(), "< 0.1%", "within the precision"),
        (aims(4000, 4100), rk.Plant(), "2.5%", "costs 2.5% more"),
        (aims(-2000, -1800), SELLING, "10%", "costs 200 RMB more"),
        # The gap is a share of the whole cost, of which sales leave little.
        (aims(100, 101), SELLING, "< 4.", "within the precision"),
        (aims(4000, 4001, "estimate"), rk.Plant(), "not known yet", None),
    ],
)
def test_the_relative_error_is_stated_only_beyond_the_precision(pair, plant, label, words):
    drawn = rows(charts.relative_error(pair, plant), "Error")
    assert drawn["Error"][0].startswith(label)
    assert (drawn["error"][0] > 0) == label[0].isdigit()
    said = findings.objectives_answer(pair, plant, 3200)
    assert words is None or words in said.sentence


def test_a_sweep_within_the_gap_is_not_drawn_as_a_trend():
    table = aims(4000, 4002).assign(discount_rate=[0.07, 0.08], gap=1e-3)
    room = rows(charts.sweep(table, rk.Plant()), "room")["room"]
    assert room.max() - room.min() > 20 * 2
