"""What `test_new_part` runs in a copy of the package that has the toy parts. It prints JSON."""

import json
import sys
from unittest.mock import patch

import repta_kit as rk
from repta_kit.parts import PARTS
from repta_kit.parts.site_year import SiteYear
from repta_kit.results import check
from tests.cases import ALL, FEATURES, study, weather_of, week

METHODS = ("fast", "direct")
GENERATOR = {"generator.max_mw": 100, "battery.max_mwh": 0, "fuel_cell.max_mw": 0}
# The loop runs steadily through calm nights and windy days, and only the generator can power it at
# night. The units are so small that the sizes are as good as continuous.
CALM_NIGHTS = GENERATOR | {
    "solar.max_mw": 0,
    "wind.unit_mw": 0.001,
    "electrolyser.unit_mw": 0.001,
    "electrolyser.min_load": 0,
    "synthesis.period_hours": 1000,
}
TANK = {"ammonia_tank.delivery_hours": 24}
THIRSTY = {"generator.mwh_per_t": 0.7}
"""With this, a night burns more ammonia than the loop makes in it."""
BY_HAND = {"no tank": {}, "tank": TANK, "burns from the tank": TANK | THIRSTY}
SHOWN = {
    "generator": GENERATOR,
    "pumped_hydro": {"pumped_hydro.max_mwh": None, "battery.max_mwh": 0},
}


def on_calm_nights(changes):
    return study(CALM_NIGHTS | changes, weather_of(wind=[0] * 12 + [1] * 12, hours=168))


def figures(plan):
    return {
        "lcoa": plan.lcoa,
        "output_t": plan.output_t,
        "status": plan.status,
        **vars(plan.design),
    }


def error_of(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except rk.ReptaError as error:
        return f"{type(error).__name__}: {error}"
    return ""


def fuel():
    """Plans whose cost depends on the generator's paying for its fuel."""
    found = {
        name: [figures(on_calm_nights(changes).size(method=method)) for method in METHODS]
        for name, changes in BY_HAND.items()
    }
    found["overdrawn"] = [error_of(on_calm_nights(THIRSTY).size, method=m) for m in METHODS]
    project = study(ALL | FEATURES["tariff"] | GENERATOR | {"grid.max_mw": 3}, week())
    plans = [project.size(method=method) for method in METHODS]
    found["project"] = [figures(plan) for plan in (*plans, project.evaluate(plans[0]))]
    return found


def checks():
    """What the independent check says of plans that do not pay for their fuel."""
    plan = on_calm_nights(TANK | THIRSTY).size()
    year = SiteYear.of(plan.weather, plan.weather.years[0])
    no_tank = plan.plant.replace({"ammonia_tank.delivery_hours": None})
    formulate = PARTS["generator"].formulate

    def with_free_fuel(part, m):
        with patch.object(m, "take"):
            formulate(part, m)

    with patch.object(PARTS["generator"], "formulate", with_free_fuel):
        free = error_of(on_calm_nights({}).size)
    return {
        "free fuel": free,
        "no tank": check.faults(no_tank, plan.design, year, plan.dispatch),
        "reloaded": rk.load_plan(plan.save("drawn.zip")).dispatch["ammonia_t"].min(),
    }


def shown():
    """A plan with each toy part, as it is costed, charted, saved and exported."""
    found = {}
    for name, changes in SHOWN.items():
        sizing = study(changes, week())
        plan, plant = sizing.size(), sizing.plant
        plan.to_excel(f"{name}.xlsx"), plan.to_html(f"{name}.html")
        loaded = rk.load_plan(plan.save(f"{name}.zip"))
        assert loaded.design == plan.design and loaded.dispatch.equals(plan.dispatch)
        assert rk.Plant.load(plant.save("plant.toml")) == plant == loaded.plant
        drawn = {n: getattr(rk.charts, n)(plan) for n in ("costs", "energy", "hours", "stores")}
        column = {"generator": "generator_mw", "pumped_hydro": "turbine_mw"}[name]
        others = sizing.size(method="direct"), loaded, sizing.evaluate(plan)
        found[name] = figures(plan) | {
            "operated": [
                sizing.operate(plan, hours, reserve=0.9).dispatch[column].sum()
                for hours in (24, 168)
            ],
            "other lcoas": [other.lcoa for other in others],
            "yearly": (plan.dispatch.mean() * 8760).to_dict(),
            "costs": (plan.costs.loc[name] * plan.output_t).to_dict(),
            "charts": {n: json.dumps(rk.charts.spec(chart)) for n, chart in drawn.items()},
        }
    return found


def page():
    """The generator's switch on a page, before and after it is turned on."""
    from repta_kit.widgets import Page

    opened = Page("A page", "What does it cost?")
    panel = opened._control_panel
    switch = panel.switches["generator"]
    before = opened._inputs.scenario.plant.generator.on, switch.unfolded
    switch.row.control.value = True
    found = {
        "switches": list(panel.switches),
        "before": before,
        "after": (opened._inputs.scenario.plant.generator.on, switch.unfolded),
        "sliders": [key for key, _ in panel._rows if key.startswith("generator.")],
        "boxes": {key: row.control.value for key, row in switch.boxes.items()},
        "hint": switch._inside.children[-1].value,
    }
    opened.close()
    return found


if __name__ == "__main__":
    print(json.dumps({name: globals()[name]() for name in sys.argv[1:]}))
