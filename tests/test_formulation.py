"""What a part may write on the model: declared balances, in any order, and its own binaries."""

import random

import cvxpy as cp
import numpy as np
import pytest

import repta_kit as rk
from repta_kit.engine.keys import key_of_cuts
from repta_kit.model import compile_year
from repta_kit.model import year as year_module
from repta_kit.parts.feature import PartFeature
from repta_kit.parts.fuel_cell import FuelCell
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import parts_of
from repta_kit.plant.features import FEATURES as SWITCHES
from repta_kit.plant.features import Feature
from repta_kit.results import check
from tests.cases import ALL, FEATURES, study, week, within_gap

EVERYTHING = ALL | FEATURES["tariff"] | FEATURES["existing"]


def compiled(changes=None):
    return compile_year(rk.Plant().replace(changes or {}), SiteYear.of(week(), week().years[0]))


@pytest.fixture
def extend(monkeypatch):
    """Makes the fuel cell do something more at the end of one of its methods."""

    def add(method, more):
        plain = getattr(FuelCell, method)
        monkeypatch.setattr(FuelCell, method, lambda part, on: (plain(part, on), more(on)))

    return add


@pytest.fixture(scope="module")
def listed():
    return compiled(EVERYTHING), study(EVERYTHING, week()).size()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_the_parts_changes_nothing(monkeypatch, listed, seed):
    def reordered(plant):
        parts = parts_of(plant)
        return random.Random(seed).sample(parts, len(parts)) if seed else parts[::-1]

    for module in year_module, check:
        monkeypatch.setattr(module, "parts_of", reordered)
    (before, plan), after = listed, compiled(EVERYTHING)
    assert list(after.columns) != list(before.columns)
    assert sorted(after.totals) == sorted(before.totals)
    assert after.source.rows.shape == before.source.rows.shape
    entries = [np.sort(model.source.rows.data) for model in (before, after)]
    assert entries[1] == pytest.approx(entries[0], rel=1e-12)
    assert study(EVERYTHING, week()).size().lcoa == within_gap(plan.lcoa)


def test_a_plant_that_uses_no_ammonia_has_no_row_or_total_for_it(extend):
    plain = compiled()
    extend("formulate", lambda m: m.take("ammonia", m.variables["fuel_cell"]))
    burning = compiled()
    assert plain.totals == ["ammonia_t", "discharge_mw"]
    assert burning.totals == ["ammonia_t", "feed_nm3", "discharge_mw"]
    assert burning.subproblem().matrix.shape[0] == plain.subproblem().matrix.shape[0] + 168


def test_giving_a_negative_flow_is_taking_it(extend, monkeypatch):
    extend("formulate", lambda m: m.take("ammonia", m.variables["fuel_cell"]))
    taken = key_of_cuts(compiled().subproblem())
    monkeypatch.undo()
    extend("formulate", lambda m: m.give("ammonia", -m.variables["fuel_cell"]))
    assert key_of_cuts(compiled().subproblem()) == taken


@pytest.mark.parametrize("method", ["formulate", "check"])
@pytest.mark.parametrize("verb", ["give", "take"])
def test_an_unknown_balance_is_an_error_in_the_model_and_in_the_check(extend, method, verb):
    extend(method, lambda on: getattr(on, verb)("steam", 1.0))
    with pytest.raises(ValueError, match=r"no balance named 'steam'.*power, hydrogen, ammonia"):
        study(weather=week()).size()


@pytest.mark.parametrize("balance", ["power", "hydrogen", "ammonia"])
def test_the_check_tests_every_balance(extend, balance):
    extend("check", lambda audit: audit.take(balance, 1.0))
    with pytest.raises(rk.ReptaError, match=f"independent check.*the {balance} balance"):
        study(weather=week()).size()


@pytest.mark.parametrize(
    ("method", "misuse", "message"),
    [
        ("formulate", lambda m: m.output, "output only in couple"),
        ("formulate", lambda m: m.renewable, "solar power only in couple"),
        ("formulate", lambda m: m.store_output(), "output only in couple"),
        ("couple", lambda m: m.take("power", 1.0), "power balance only in formulate"),
        ("couple", lambda m: m.available("tide", m.year.wind), "only in formulate"),
        ("couple", lambda m: m.store_output(), "Two parts store"),
        ("formulate", lambda m: m.report("ammonia_t", 0), "'ammonia_t' is reported twice"),
        ("formulate", lambda m: m.total("steam_t"), "'steam_t', which no part reports"),
    ],
)
def test_what_would_depend_on_the_order_of_the_parts_is_an_error(extend, method, misuse, message):
    extend(method, misuse)
    with pytest.raises(ValueError, match=message):
        compiled(FEATURES["tank"])


def small_or_large(m):
    """The electrolyser is either at most 100 MW, or from 200 to 250 MW."""
    large, size_mw = m.binary("large", 1)[0], m.size("electrolyser") * m.units["mw"]
    m.require(size_mw >= 200 * large, size_mw <= 100 + 150 * large)


def test_a_parts_binaries_are_marked_for_the_solver(extend):
    assert not compiled().source.binary.any()
    extend("formulate", small_or_large)
    model = compiled()
    assert np.flatnonzero(model.source.binary).tolist() == [model.columns["large"].start]


@pytest.mark.slow
def test_the_direct_method_keeps_a_parts_binaries_integer(extend):
    relaxed = study(weather=week()).size()
    choices = {"electrolyser.max_mw": 100}, {"electrolyser.min_mw": 200}
    best = min(study(choice, week()).size().lcoa for choice in choices)
    assert best > 1.005 * relaxed.lcoa
    extend("formulate", small_or_large)
    assert study(weather=week()).size(method="direct").lcoa == within_gap(best)


def test_the_fast_method_refuses_a_parts_binaries(extend):
    extend("formulate", small_or_large)
    with pytest.raises(rk.InputError, match='method="direct"'):
        study(weather=week()).size()


@pytest.mark.parametrize(
    "integer",
    [
        lambda m: m.require(m.size("fuel_cell") <= cp.Variable(boolean=True)),
        lambda m: m.require(m.size("fuel_cell") == cp.Variable(integer=True)),
        lambda m: m.give("power", cp.Variable(m.steps, boolean=True)),
        lambda m: m.require(cp.FiniteSet(m.size("fuel_cell"), [0, 1])),
    ],
    ids=["boolean", "integer", "in a balance", "finite set"],
)
def test_an_integer_variable_that_a_part_makes_itself_is_an_error(extend, integer):
    extend("formulate", integer)
    with pytest.raises(ValueError, match=r"would treat as continuous.*m\.binary"):
        compiled()


def test_the_switches_keep_their_order_and_agree_with_their_parts():
    names = ["grid", "hydrogen_sales", "ammonia_tank", "part_load", "wear", "existing"]
    names += ["owners_costs", "building", "extras", "ageing", "stacks", "standby", "maintenance"]
    names += ["offtake", "loop_size"]
    assert [feature.name for feature in SWITCHES] == names
    for feature in SWITCHES[:3]:
        plants = rk.Plant(), rk.Plant().replace(feature.start(rk.Plant()))
        assert [getattr(plant, feature.name).on for plant in plants] == [False, True]


def test_a_switch_with_an_unknown_key_is_an_error():
    declared = PartFeature("grid", "Grid", "the grid", ("max_mw",), dict, "", sliders=("capex",))
    with pytest.raises(ValueError, match=r"feature 'grid'.*'grid\.capex'"):
        Feature.of("grid", declared)
