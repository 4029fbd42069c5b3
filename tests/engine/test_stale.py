"""A stored result is never given for other inputs, or from a file that cannot be trusted."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit import cache
from repta_kit.engine import records
from repta_kit.engine.case import Case
from repta_kit.engine.keys import key_of_weather, key_of_year
from repta_kit.engine.stored import plan_slot
from repta_kit.engine.workspace import workspace
from repta_kit.plant import PARAMETERS, value_of
from repta_kit.results.columns import columns_of
from tests.cases import ALL, TARIFF, fortnight, study, week, within_gap
from tests.engine.restarts import restart, stored

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("folder")]

DESIGN = rk.Design(250, 63, 150, 5e5, fuel_cell_mw=9, battery_mwh=15)


def key(plant=None, weather=None, rules=None, utilisation=None, price=None):
    case = Case(plant or rk.Plant(), weather or week(), workspace(True), rules=rules)
    return plan_slot(case, utilisation, price)._key


def nudged(plant, name):
    """The plant with a small change to one parameter."""
    value = value_of(plant, name)
    if value is None:
        others = [0.5, 1e6, 1e4, [[0.05, 5.6], [1.0, 5.0]], 48]
    elif isinstance(value, str):
        others = PARAMETERS[name].choices
    elif isinstance(value, tuple):
        values = np.array(value)
        values.flat[-1] += 1e-9
        others = [values.tolist()]
    else:
        step = 1 if PARAMETERS[name].integer else 1e-9 * max(value, 1)
        others = [value + step, value - step, 48, 0.5]
    for other in others:
        try:
            changed = plant.replace({name: other})
        except rk.InputError:
            continue
        if changed != plant:
            return changed
    raise AssertionError(f"{name} has no other value here.")


def test_a_change_to_any_parameter_changes_the_key():
    plant = rk.Plant().replace(ALL)
    plants = [plant, plant.replace({"currency": "EUR"}), *(nudged(plant, n) for n in PARAMETERS)]
    assert len({key(each) for each in plants}) == len(PARAMETERS) + 2
    assert key(rk.Plant().replace(ALL)) == key(plant)


@pytest.mark.parametrize(
    "changes",
    [{"wind.capex_per_kw": 4000}, {"synthesis.min_load": 0.5}, {"currency": "EUR"}],
    ids=lambda changes: next(iter(changes)),
)
def test_a_changed_plant_is_solved_anew(work, changes):
    def ask(site):
        return site.size(), site.evaluate(DESIGN), site.evaluate_years(DESIGN)

    ask(restart())
    work.clear()
    warm = ask(restart(changes))
    assert "search" in work
    cold = ask(study(changes, week()))
    for one, other in zip(warm[:2], cold[:2], strict=True):
        assert (one.lcoa, one.notes) == (within_gap(other.lcoa), other.notes)
    assert warm[2]["lcoa"].item() == within_gap(cold[2]["lcoa"].item())


def test_each_question_has_its_own_key():
    keys = [key(), key(utilisation=0.8), key(utilisation=0.9), key(price=0.8), key(price=4000)]
    assert len(set(keys)) == len(keys)
    assert key(price=4000) == key(price=np.float32(4000))


def test_each_argument_of_a_study_is_in_its_key(folder):
    site, prices = restart(), pd.DataFrame({"price": [4000, 5000]})
    questions = [
        lambda: site.robust(0.01, gap=1e-2),
        lambda: site.robust(0.02, gap=1e-2),
        lambda: site.opportunistic(0.02, gap=1e-2),
        lambda: site.evaluate(DESIGN),
        lambda: site.evaluate(rk.Design(**vars(DESIGN) | {"battery_mwh": 16})),
        lambda: site.ranges(0.001),
        lambda: site.ranges(0.002),
        lambda: site.hedge(prices, gap=1e-2),
        lambda: site.hedge(prices, weight=0.4, gap=1e-2),
        lambda: site.hedge(prices, tail=0.6, gap=1e-2),
        lambda: site.hedge(prices + 1, gap=1e-2),
        lambda: site.hedge(prices.assign(probability=[0.4, 0.6]), gap=1e-2),
        lambda: site.hedge(prices.assign(**{"battery.wear_per_kwh": [0.2, 0.01]}), gap=1e-2),
        lambda: site.hedge(prices.assign(**{"battery.wear_per_kwh": [0.2, 0.02]}), gap=1e-2),
    ]
    for count, ask in enumerate(questions, 1):
        ask()
        assert len(stored(folder)) == count


def test_a_change_to_any_hour_clock_or_year_changes_the_key():
    frame = week().frame
    one_hour = frame.copy()
    one_hour.iloc[100, 0] += 1e-12
    frames = [frame, one_hour, frame.shift(1, freq="h"), frame.shift(-365 * 24, freq="h")]
    frames += [frame.rename(columns={"wind": "solar", "solar": "wind"}), fortnight().frame]
    weathers = [rk.Weather(each) for each in frames]
    sampled = rk.sample_years(week(), 2)
    weathers += [sampled, sampled.year(1), sampled.year(2), rk.sample_years(week(), 3)]
    weathers += [rk.sample_years(week(), 2, seed=1), rk.sample_years(week(), 2, wind_spread=0.1)]
    weathers += [rk.sample_years(rk.Weather(each), 2) for each in frames[1:3]]
    assert len({key(weather=weather) for weather in weathers}) == len(weathers)
    assert key_of_weather(rk.Weather(frame, name="Renamed")) == key_of_weather(week())


def test_a_years_place_in_a_series_of_prices_is_in_its_key():
    year = rk.Weather(rk.site("amarillo").frame.reset_index(drop=True)).frame
    two = rk.Weather(pd.concat([year, year], ignore_index=True))
    second = two.years[1]
    assert key_of_year(two, second) != key_of_year(two.year(second), second)


def test_a_plan_on_another_clock_is_solved_anew():
    tariff = {"grid.max_mw": 50, "grid.import_price_per_kwh": TARIFF}
    design = rk.Design(**vars(DESIGN) | {"grid_mw": 50})
    later = rk.Weather(week().frame.shift(6, freq="h"))
    first = restart(tariff).evaluate(design).lcoa
    right = study(tariff, later).evaluate(design).lcoa
    assert restart(tariff, later).evaluate(design).lcoa == within_gap(right) != first


def labelled(constraint, label):
    constraint.label = label
    return constraint


def test_a_change_to_any_rule_changes_the_key():
    def load(m):
        return m.dispatch["electrolyser_mw"]

    rules = [
        None,
        lambda m: [],
        lambda m: [m.design.wind_mw <= 200],
        lambda m: [m.design.wind_mw <= 200.0000001],
        lambda m: [m.design.wind_mw == 200],
        lambda m: [m.design.wind_mw >= 200],
        lambda m: [m.design.solar_mw <= 200],
        # These compile to the same rows as another, and their notes can differ.
        lambda m: [m.design.wind_mw - 200 <= 0],
        lambda m: [labelled(m.design.wind_mw <= 200, "the lease")],
        lambda m: [m.design.wind_mw <= 200, m.design.solar_mw <= 200],
        lambda m: [m.design.solar_mw <= 200, m.design.wind_mw <= 200],
        lambda m: [load(m)[:2] <= 90, load(m)[2:] <= 90],
        lambda m: [load(m)[:3] <= 90, load(m)[3:] <= 90],
        lambda m: [load(m)[m.time.hour == 3] <= 90],
        lambda m: [load(m)[m.time.hour == 4] <= 90],
        lambda m: [m.design.wind_mw <= cp.Parameter(value=150)],
        lambda m: [m.design.wind_mw <= cp.Parameter(value=160)],
        lambda m: [m.design.wind_mw + cp.Variable() <= 200],
        lambda m: [m.design.wind_mw + cp.Variable(nonneg=True) <= 200],
    ]
    keys = [key(rules=each) for each in rules]
    assert len(set(keys)) == len(rules)
    assert [key(rules=each) for each in rules] == keys


def most_output(site):
    return {
        "size": lambda: site.size(1e-2).output_t,
        "row": lambda: site.sweep("discount_rate", [0.07], gap=1e-2)["output_t"].item(),
        "evaluate": lambda: site.evaluate(DESIGN).output_t,
        "years": lambda: site.evaluate_years(DESIGN)["output_t"].item(),
    }


@pytest.mark.parametrize("question", most_output(None))
def test_a_changed_value_that_a_rule_reads_is_solved_anew(question):
    limit = {}
    site = restart(constraints=lambda m: [m.output_t == limit["t"]])
    for limit["t"] in 70_000, 80_000, 70_000:
        assert most_output(site)[question]() == pytest.approx(limit["t"])


@pytest.mark.parametrize("question", most_output(None))
def test_a_rule_that_changes_between_the_key_and_the_model_stores_nothing(folder, question):
    limits = iter([70_000, 80_000])
    site = restart(constraints=lambda m: [m.output_t == next(limits)])
    assert most_output(site)[question]() == pytest.approx(80_000)
    assert stored(folder) == {}


SCRIPT = """
import sys, repta_kit as rk
from repta_kit.solver.dispatch import Dispatch
lps, run = [], Dispatch.run
Dispatch.run = lambda *given: lps.append(1) or run(*given)
weather = rk.Weather(rk.site("amarillo").frame[:168])
for rate in sys.argv[1:]:
    rules = lambda m: [m.dispatch["electrolyser_mw"] <= 130]
    site = rk.Study(rk.Plant(discount_rate=float(rate)), weather, constraints=rules)
    print(site.size().lcoa, site.sweep("wind.capex_per_kw", [5000])["lcoa"].item())
print(len(lps))
"""


def figures(process):
    printed = process.communicate()[0]
    assert process.returncode == 0
    *costs, lps = map(float, printed.split())
    return costs, lps


def launch(*rates, **options):
    command = [sys.executable, "-c", SCRIPT, *map(str, rates)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, **options)


def test_two_processes_at_once_leave_what_a_third_can_use():
    both = launch(0.06, 0.08), launch(0.06, 0.08)
    (first, _), (second, _) = map(figures, both)
    third, lps = figures(launch(0.06, 0.08))
    assert (second, lps) == (within_gap(first), 0)
    assert all(cost in pair for cost, *pair in zip(third, first, second, strict=True))


def test_a_changed_line_of_the_model_is_solved_anew(tmp_path):
    package = Path(rk.__file__).parent
    shutil.copytree(package, tmp_path / "repta_kit")
    shutil.copytree(package.parent / "data", tmp_path / "data")
    copied = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    first, _ = figures(launch(0.08))
    assert figures(launch(0.08, **copied)) == (first, 0)
    # The old plan would still pass the check, so only its key can keep it out.
    with (tmp_path / "repta_kit" / "parts" / "synthesis.py").open("a") as file:
        file.write(
            "\n_plain = Synthesis.formulate\n"
            "Synthesis.formulate = lambda part, m: "
            "(_plain(part, m), m.require(m.total('ammonia_t') <= 0.6))\n"
        )
    changed, _ = figures(launch(0.08, **copied))
    assert all(new > 1.001 * old for new, old in zip(changed, first, strict=True))


def ask_three(site):
    rows = site.sweep("discount_rate", [0.07], gap=1e-2), site.evaluate_years(DESIGN)
    return [site.size(1e-2).lcoa, *(table["lcoa"].item() for table in rows)]


DAMAGE = {
    "empty": lambda content: b"",
    "half written": lambda content: content[: len(content) // 2],
    "zeros at its end": lambda content: content[:-20] + bytes(20),
    "one bit": lambda content: content[:60] + bytes([content[60] ^ 1]) + content[61:],
}
NOT_RECORDS = {
    "no JSON": lambda body: b"\x80\x04" + body,
    "arrays cut short": lambda body: body[:-5],
    "a list": lambda body: records.encoded([1, 2]),
    "no result": lambda body: records.encoded({"gap": 0.0}),
    "another result": lambda body: records.encoded({"gap": 0.0, "result": {"figures": {}}}),
}


@pytest.mark.parametrize("damage", [*DAMAGE, *NOT_RECORDS])
def test_a_damaged_result_is_solved_again_and_mended(folder, work, damage):
    right = pytest.approx(ask_three(restart()), rel=1e-2)
    names = list(stored(folder))
    assert len(names) == 3
    for name in names:
        if damage in DAMAGE:
            file = folder / f"{name}.rows"
            file.write_bytes(DAMAGE[damage](file.read_bytes()))
        else:
            cache.write_bytes(name, NOT_RECORDS[damage](cache.read_bytes(name)))
    work.clear()
    assert ask_three(restart()) == right
    assert work.count("search") == 2
    work.clear()
    assert (ask_three(restart()), work) == (right, [])


def adding(**amounts):
    def tamper(plan):
        for name, amount in amounts.items():
            plan["hours"][list(columns_of(rk.Plant())).index(name), 50] += amount

    return tamper


TAMPERING = {
    "a store's level": adding(hydrogen_tank_nm3=5000),
    "more ammonia": adding(ammonia_t=1),
    "not a number": adding(charge_mw=np.nan),
    "outside power": adding(shortfall_mw=5, curtailed_mw=5),
    "an hour short": lambda plan: plan.update(hours=plan["hours"][:, 1:]),
    "a column short": lambda plan: plan.update(hours=plan["hours"][1:]),
    "a smaller design": lambda plan: plan["design"].update(hydrogen_tank_nm3=1000),
    "a larger design": lambda plan: plan["design"].update(fuel_cell_mw=50),
    "its cost": lambda plan: plan.update(lcoa=0.999 * plan["lcoa"]),
    "its alpha": lambda plan: plan.update(goal="robust", alpha=0.01),
}


@pytest.mark.parametrize("tampering", TAMPERING)
def test_a_plan_with_a_valid_digest_and_wrong_content_is_solved_again(folder, work, tampering):
    right = restart().size(1e-2)
    ((name, record),) = stored(folder).items()
    TAMPERING[tampering](record["result"])
    cache.write_bytes(name, records.encoded(record))
    work.clear()
    plan = restart().size(1e-2)
    assert "search" in work
    assert (plan.lcoa, plan.alpha, plan.shortfall_mwh) == (pytest.approx(right.lcoa, 1e-2), 0, 0)
    work.clear()
    assert (restart().size(1e-2).lcoa, work) == (plan.lcoa, [])
