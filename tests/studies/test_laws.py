"""What must hold of any correct optimum, within the gap."""

import pytest

import repta_kit as rk
from repta_kit.plant import PARAMETERS, in_use, value_of
from tests.cases import GAP, study, week, within_gap

pytestmark = pytest.mark.slow

MONEY = [k for k in in_use(rk.Plant()) if k in PARAMETERS and "{currency}" in PARAMETERS[k].unit]
SCALE = ["synthesis.capacity_t", "wind.unit_mw", "solar.unit_mw", "electrolyser.unit_mw"]


@pytest.fixture(scope="module")
def base():
    return study(weather=week()).size()


def times(keys, factor):
    return study({key: factor * value_of(rk.Plant(), key) for key in keys}, week())


@pytest.mark.parametrize("factor", [1e-6, 0.13, 3000, 1e8])
def test_scaling_all_costs_scales_lcoa_and_keeps_the_design_optimal(base, factor):
    scaled = times(MONEY, factor)
    assert scaled.size().lcoa / factor == within_gap(base.lcoa)
    assert scaled.evaluate(base.design).lcoa / factor == within_gap(base.lcoa)


@pytest.mark.parametrize("factor", [0.01, 100])
def test_scaling_the_plant_and_its_units_keeps_lcoa(base, factor):
    assert times(SCALE, factor).size().lcoa == within_gap(base.lcoa)


@pytest.mark.parametrize("key", MONEY)
def test_a_dearer_part_never_lowers_lcoa(base, key):
    plan = times([key], 1.5).size()
    assert plan.lcoa >= base.lower_bound
    assert plan.costs.to_numpy().sum() == pytest.approx(plan.lcoa)


@pytest.mark.parametrize(
    "size", ["wind_mw", "solar_mw", "electrolyser_mw", "hydrogen_tank_nm3", "fuel_cell_mw"]
)
@pytest.mark.parametrize(("end", "factor"), [("max", 0.6), ("min", 1.6)])
def test_a_tighter_limit_never_lowers_lcoa(base, size, end, factor):
    part, unit = size.rsplit("_", 1)
    limit = factor * getattr(base.design, size)
    plan = study({f"{part}.{end}_{unit}": limit}, week()).size()
    assert plan.lcoa >= base.lcoa * (1 - GAP)
    assert (getattr(plan.design, size) - limit) * (factor - 1) >= -1e-9 * limit
