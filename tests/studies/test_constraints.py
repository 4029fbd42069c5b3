"""An analyst's own constraints."""

import cvxpy as cp
import numpy as np
import pytest

import repta_kit as rk
from tests.cases import GAP, GRID, keeps, ramp, study, week, within_gap

pytestmark = pytest.mark.slow

METHODS = ("fast", "direct")
DESIGN = rk.Design(250, 126, 150, 5e5, 30, 15)


def rules(m):
    """One on the hours, one on the sizes and one on the year's output."""
    return [
        m.dispatch["electrolyser_mw"][m.time.hour == 18] <= 0.3 * m.design.electrolyser_mw,
        m.design.solar_mw >= 0.5 * m.design.wind_mw,
        m.output_t <= 80_000,
    ]


def ruled(constraints=rules, changes=None, weather=None, **options):
    return study(changes, weather or week(), constraints=constraints, **options)


@pytest.fixture(scope="module")
def free():
    return study(weather=week()).size()


@pytest.fixture(scope="module")
def warm():
    return ruled()


@pytest.fixture(scope="module")
def plan(warm):
    return warm.size()


def test_they_are_kept_and_cost_something(free, plan):
    assert keeps(plan, rules)
    assert not keeps(free, rules)
    assert plan.lower_bound > 1.01 * free.lcoa


@pytest.mark.parametrize(
    "ask",
    [
        lambda s, method: s.size(method=method),
        lambda s, method: s.size(utilisation=0.6, method=method),
        lambda s, method: s.max_revenue(5000, method=method),
        lambda s, method: s.robust(0.03, method=method),
        lambda s, method: s.opportunistic(0.03, method=method),
    ],
    ids=["size", "utilisation", "revenue", "robust", "opportunistic"],
)
def test_both_methods_keep_them_and_agree(warm, ask):
    fast, direct = (ask(warm, method) for method in METHODS)
    assert keeps(fast, rules) and keeps(direct, rules)
    assert fast.status == direct.status == "optimal"
    assert fast.lcoa == pytest.approx(direct.lcoa, rel=3 * GAP)
    assert fast.alpha == pytest.approx(direct.alpha, abs=5e-4)


def test_every_table_keeps_them(warm, plan):
    key, same = "wind.capex_per_kw", within_gap(plan.lcoa)
    assert warm.sweep(key, [5000])["lcoa"][0] == same
    assert warm.grid({key: [5000], "synthesis.period_hours": [24]})["lcoa"][0] == same
    assert warm.tornado([key])["base_lcoa"][0] == same
    assert warm.compare_objectives(5000, [24])["output_t"].max() == pytest.approx(80_000)
    assert warm.preview().lcoa == same
    curve = warm.utilisation_curve(utilisations=[0.7, 0.9])
    assert list(curve["status"]) == ["optimal", "infeasible"]
    assert "your own constraints" in curve["note"][1]
    assert [keeps(each, rules) for each in warm.igdt_plans([0.03]).values()] == [True] * 3


def test_a_fixed_design_keeps_them_in_every_year(warm, plan):
    assert warm.evaluate(plan).lcoa == within_gap(plan.lcoa)
    years = rk.sample_years(week(), 2, seed=1)
    both = ruled(weather=years)
    assert keeps(both.evaluate(DESIGN), rules)
    each = both.evaluate_years(DESIGN)
    assert each["output_t"].max() == pytest.approx(80_000)
    for simulated in study(weather=week(), cache=True), ruled(cache=True):
        found = simulated.simulate({"one": DESIGN}, 2, 2, seed=1).years
    assert list(found["lcoa"]) == pytest.approx(list(each["lcoa"]), rel=1e-4)


def test_the_function_is_called_for_each_year():
    years, seen = rk.sample_years(week(), 2, seed=1), set()
    both = ruled(lambda m: seen.add(m.time[0]) or rules(m), weather=years)
    plan = both.size()
    assert seen == set(plan.dispatch.index[::168])
    assert keeps(plan, rules)
    assert plan.lcoa == within_gap(both.size(method="direct").lcoa)


def test_a_rule_equals_the_parameter_that_says_the_same():
    def same(m):
        load = m.dispatch["electrolyser_mw"]
        return [load >= 0.1 * m.design.electrolyser_mw, m.design.wind_mw <= 100]

    expected = study({"electrolyser.min_load": 0.1, "wind.max_mw": 100}, week()).size()
    assert ruled(same).size().lcoa == within_gap(expected.lcoa)


def test_a_new_variable_is_allowed():
    def by_hand(m):
        change, step = cp.diff(m.dispatch["electrolyser_mw"]), cp.Variable(167, nonneg=True)
        return [change <= step, -change <= step, step <= 0.1 * m.design.electrolyser_mw]

    plan = ruled(by_hand).size()
    assert keeps(plan, ramp)
    assert plan.lcoa == within_gap(ruled(ramp).size().lcoa)


@pytest.mark.parametrize(
    "idle",
    [
        lambda m: [],
        lambda m: m.design.wind_mw <= 1e4,
        lambda m: (m.design.wind_mw <= most for most in (1e4, np.inf)),
        lambda m: [m.dispatch["electrolyser_mw"][m.time.month == 7] <= 0],
        lambda m: [m.design.grid_mw <= 5],
    ],
    ids=["none", "not in a list", "infinite", "on no hour", "on a part that is off"],
)
def test_rules_that_rule_nothing_out_change_nothing(free, idle):
    plan = ruled(idle, cache=True).size()
    assert plan.lcoa == within_gap(free.lcoa)
    assert "Your own constraints applied; none of them binds." in plan.notes


def test_a_shared_cache_mixes_up_no_rules(free):
    limit = {}
    shared = ruled(lambda m: [m.dispatch["electrolyser_mw"] <= limit["mw"]], cache=True)
    for limit["mw"] in 90, 110:
        plan = shared.size()
        assert plan.dispatch["electrolyser_mw"].max() == pytest.approx(limit["mw"], rel=1e-3)
    assert study(weather=week(), cache=True).size().lcoa == within_gap(free.lcoa)


def test_the_notes_say_which_bind_and_a_saved_plan_keeps_them(tmp_path):
    plan = ruled(
        lambda m: [m.design.wind_mw <= 900, m.output_t <= 45_000, m.design.wind_mw <= 55]
    ).size()
    note = "constraint 2 (on output_t), constraint 3 (on wind_mw) bind."
    assert f"Your own constraints applied; {note}" in plan.notes
    assert rk.load_plan(plan.save(tmp_path / "plan.zip")).notes[:-1] == plan.notes


@pytest.mark.parametrize(
    ("bad", "why"),
    [
        (lambda m: m.design.wind_mw * m.design.solar_mw <= 9, "wind_mw and solar_mw.* not convex"),
        (lambda m: cp.abs(m.design.wind_mw - 5) >= 1, "not convex"),
        (lambda m: cp.square(m.design.wind_mw) <= 1e6, "needs a cone"),
        (lambda m: cp.norm2(m.dispatch["charge_mw"]) <= 9, "needs a cone"),
        (lambda m: cp.log(m.design.wind_mw) >= 1, "needs a cone"),
        (lambda m: cp.SOC(m.design.wind_mw, m.dispatch["charge_mw"]), "needs a cone"),
        (lambda m: m.design.wind_mw == 50 * cp.Variable(integer=True), "integer variable"),
        (lambda m: m.design.wind_mw <= 500 * cp.Variable(boolean=True), "integer variable"),
        (lambda m: m.design.wind_mw <= cp.Parameter(), "Parameter with no value"),
        (lambda m: m.design.wind_mw <= np.nan, "missing or infinite"),
        (lambda m: np.inf * m.design.wind_mw <= 1, "missing or infinite"),
        (lambda m: m.design.wind_mw - 5, "not a constraint"),
        (lambda m: len(m.time) > 5, "is a bool, not a constraint"),
        (lambda m: "wind_mw <= 5", "is a str, not a constraint"),
    ],
)
def test_a_bad_constraint_is_named_with_its_fault(bad, why):
    with pytest.raises(rk.InputError, match=f"^Your constraint 2 .*{why}"):
        ruled(lambda m: [m.output_t >= 1, bad(m)]).size()


@pytest.mark.parametrize(
    ("function", "why"),
    [
        ([1], "must be a function"),
        (lambda m: None, "returned None"),
        (lambda m: [m.design.wind <= 5], "Did you mean 'wind_mw'"),
        (lambda m: [m.dispatch["import_mw"] <= 5], "for 'import_mw'.*For this plant it has"),
        (lambda m: [m.design.wind_mw < 5], "raised NotImplementedError"),
        (lambda m: [0 <= m.design.wind_mw <= 5], "function raised"),
        (lambda m: [m.dispatch["wind_mw"] <= np.ones(24)], "raised ValueError"),
    ],
)
def test_a_bad_function_is_refused_by_every_kind_of_study(function, why):
    for ask in (
        lambda s: s.size(),
        lambda s: s.evaluate(DESIGN),
        lambda s: s.evaluate_years(DESIGN),
        lambda s: s.simulate({"one": DESIGN}, 2, 2),
        lambda s: s.igdt_plans(),
    ):
        with pytest.raises(rk.InputError, match=why):
            ask(ruled(function))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("second", "blame"),
    [
        (lambda m: m.output_t >= 2e5, r"2 \(on output_t\) alone"),
        (lambda m: m.design.electrolyser_mw <= 20, r"2 \(on electrolyser_mw\) alone"),
        (lambda m: m.dispatch["ammonia_t"][5] <= 1, r"2 \(on ammonia_t\) alone"),
        (lambda m: m.design.grid_mw >= 5, r"2 \(on grid_mw\) alone"),
        (lambda m: m.design.wind_mw >= 400, r"2 \(on wind_mw\) conflicts with what comes before"),
    ],
)
def test_constraints_that_cannot_be_met_are_named(second, blame, method):
    stuck = ruled(lambda m: [m.design.wind_mw <= 300, second(m), m.design.solar_mw <= 900])
    with pytest.raises(rk.InfeasibleError, match=f"your own constraints.*constraint {blame}"):
        stuck.size(method=method)


def test_they_are_not_blamed_for_a_plant_that_fails_without_them():
    with pytest.raises(rk.InfeasibleError, match=r"^The electrolyser cannot make"):
        ruled(changes={"electrolyser.max_mw": 20}).size()


def test_a_design_that_breaks_one_is_told_which():
    with pytest.raises(rk.InfeasibleError, match=r"This design cannot meet.*constraint 2 .* alone"):
        ruled().evaluate(rk.Design(250, 63, 150, 5e5, 30, 15))


def little_curtailed(m):
    renewable = cp.sum(m.dispatch["wind_mw"] + m.dispatch["solar_mw"])
    return [cp.sum(m.dispatch["curtailed_mw"]) <= 0.002 * renewable]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        (little_curtailed, {"battery.wear_per_kwh": 0, "battery.efficiency": 0.6}),
        (little_curtailed, {"electrolyser.part_load": [[0.05, 4], [0.5, 4], [1, 6]]}),
        (lambda m: [m.dispatch["import_mw"] >= 1], GRID),
    ],
    ids=["battery", "part load", "grid"],
)
def test_a_rule_is_kept_after_netting(rule, changes, method):
    """An LP can keep each of these by running two opposite flows at once."""
    plan = ruled(rule, changes).size(method=method)
    assert keeps(plan, rule)
    assert plan.gap == pytest.approx(1 - plan.lower_bound / plan.lcoa, abs=1e-8)
    assert (plan.status == "optimal") == (plan.gap <= GAP)
    assert plan.status == "optimal" or "has a bound that allows" in plan.notes[0]


SMALL = rk.Design(250, 63, 150, 5e5, fuel_cell_mw=9, battery_mwh=15)


def charging(mwh):
    return lambda m: [cp.sum(m.dispatch["charge_mw"]) >= mwh]


def test_flows_take_turns_where_holding_them_to_one_direction_fails():
    plan = study(constraints=charging(600)).evaluate(SMALL)
    assert plan.status == "stopped"
    assert keeps(plan, charging(600))


def test_finding_no_hours_is_not_called_infeasible():
    """The battery can take 2,520 MWh only while it discharges, and the LP cannot tell that."""
    with pytest.raises(rk.ReptaError, match="does not prove") as caught:
        study(constraints=charging(2400)).evaluate(SMALL)
    assert not isinstance(caught.value, rk.InfeasibleError)
    assert study(constraints=charging(2400)).evaluate_years(SMALL)["status"].item() == "failed"


def test_a_run_with_no_proof_says_so_wherever_it_shows():
    site = study(constraints=charging(200))
    (row,) = site.evaluate_years(SMALL).itertuples()
    assert site.evaluate(SMALL).status == row.status == "stopped"
    assert "not proven" in row.note
    assert "not proven" in " ".join(site.simulate({"one": SMALL}, 2, 2).notes)


def test_outside_power_that_only_a_rule_needs_is_put_down_to_it(tmp_path):
    def firm(m):
        return [m.design.wind_mw <= 900, m.output_t >= 99_000]

    poor = rk.Weather(week().frame * 0.8)
    assert study(weather=poor).evaluate(DESIGN).shortfall_mwh == 0
    site = ruled(firm, weather=poor)
    plan = rk.load_plan(site.evaluate(DESIGN).save(tmp_path / "plan.zip"))
    (note,) = (note for note in plan.notes if "outside power" in note)
    assert note.startswith("To keep your constraint 2 (on output_t), this design needs")
    assert "Its minimum loads need none." in note
    assert note in plan.finance(4200).notes
    assert site.evaluate_years(DESIGN)["note"].item() == note
    assert "your constraints need outside power" in " ".join(
        site.simulate({"d": DESIGN}, 3, 3).notes
    )


def test_a_rule_is_not_blamed_for_what_the_minimum_loads_lack():
    plan = study(constraints=lambda m: [m.output_t >= 40_000]).evaluate(SMALL)
    assert plan.notes[0].startswith("This design cannot hold its minimum loads alone")
    assert not any("constraint" in note for note in plan.finance(4200).notes)


def named(m):
    hourly, sizes, output = rules(m)
    return {"slack": m.design.wind_mw <= 1e4, "permit": [hourly, sizes], "offtake": output}


def test_a_dict_gives_the_same_plan_and_its_names_to_the_notes(plan):
    found = ruled(named).size()
    assert found.lcoa == within_gap(plan.lcoa)
    note = 'Your own constraints applied; constraint "permit", constraint "offtake" bind.'
    assert note in found.notes


def test_a_renamed_rule_is_not_answered_from_the_cache_under_its_old_name():
    for name in "first", "second":
        found = ruled(lambda m, name=name: {name: m.output_t <= 70_000}, cache=True).size()
        assert f'"{name}" binds' in " ".join(found.notes)


@pytest.mark.parametrize(
    ("given", "error", "words"),
    [
        (lambda m: {"ramp": [True, 3]}, rk.InputError, 'constraint "ramp" is a bool'),
        (lambda m: {"big": m.output_t**2 >= 1}, rk.InputError, '"big" is not convex'),
        (lambda m: {1: m.output_t >= 1}, rk.InputError, "Name each constraint with text"),
        (
            lambda m: {"a": m.output_t >= 1, "b": [m.design.wind_mw <= 9, m.design.wind_mw >= 20]},
            rk.InfeasibleError,
            'constraint "b" alone makes it infeasible',
        ),
    ],
)
def test_errors_use_a_dicts_names(given, error, words):
    with pytest.raises(error, match=words):
        ruled(given).size()


def test_a_loaded_plan_says_that_its_rules_are_gone_and_saves_as_it_was(plan, free, tmp_path):
    first = plan.save(tmp_path / "first.zip")
    loaded = rk.load_plan(first)
    assert loaded.notes[:-1] == plan.notes
    assert "Study(plan.plant, plan.weather) cannot bring back" in loaded.notes[-1]
    assert loaded.save(tmp_path / "again.zip").read_bytes() == first.read_bytes()
    assert rk.load_plan(free.save(tmp_path / "free.zip")).notes == free.notes
