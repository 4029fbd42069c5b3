"""Any plant in the declared ranges, on odd weather: the right answer or a clear error."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import repta_kit as rk
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import PARAMETERS, in_use
from repta_kit.results import check
from tests.cases import GAP, SITES

pytestmark = pytest.mark.slow

KINDS = ("real", "calm days", "no sun", "no wind", "constant", "on and off", "faint")
# `test_properties` draws those of a real project, whose parts must first be switched on.
KEYS = [key for key in in_use(rk.Plant()) if key in PARAMETERS]
TIME_LIMIT = 900  # only so that a hang ends


@st.composite
def values(draw, key):
    """An end of the range, a value near the default, or one anywhere on a log scale."""
    declared = PARAMETERS[key]
    low, high, share = declared.low, declared.high, draw(st.integers(0, 1000)) / 1000
    usual = declared.default or (3e5 if key.endswith("nm3") else 50 if high > 2 else high / 4)
    value = draw(
        st.sampled_from(
            [
                usual * 5 ** (2 * share - 1),
                usual * 5 ** (1 - 2 * share),
                low + share * (high - low) if high <= 200 else high * 1e-12**share,
                low,
                high,
            ]
        )
    )
    value = min(max(float(f"{value:.3g}"), low), high)
    return math.ceil(value) if declared.integer else value


@st.composite
def changes(draw):
    most = draw(st.sampled_from([3, 8, 25]))
    keys = draw(st.lists(st.sampled_from(KEYS), min_size=1, max_size=most, unique=True))
    return {key: draw(values(key)) for key in keys}


def odd_weather(site, start, hours, kind):
    wind, solar = rk.site(site).frame.to_numpy()[start : start + hours].T.copy()
    if kind == "calm days":
        wind[hours // 4 :][: hours // 2] = 0
    elif kind == "constant":
        wind[:], solar[:] = wind.mean(), 0
    elif kind == "on and off":
        wind, solar = np.round(wind), np.round(solar)
    elif kind == "faint":
        wind, solar = wind / 30, solar / 30
    series = {"wind": wind * (kind != "no wind"), "solar": solar * (kind != "no sun")}
    return rk.Weather(pd.DataFrame(series))


short_weather = st.tuples(
    st.sampled_from(SITES), st.integers(0, 8000), st.integers(168, 200), st.sampled_from(KINDS)
)


def answer(plant, weather, method):
    try:
        plan = rk.Study(plant, weather, cache=False).size(method=method, time_limit=TIME_LIMIT)
    except rk.InfeasibleError as error:
        assert "status" not in str(error).lower()
        return None
    assert plan.status == "optimal", plan.notes
    assert plan.gap <= GAP
    assert plan.lcoa * (1 - 1.01 * GAP) - 1e-9 <= plan.lower_bound <= plan.lcoa
    assert not check.faults(
        plant, plan.design, SiteYear.of(weather, weather.years[0]), plan.dispatch
    )
    assert plan.shortfall_mwh == 0
    return plan


def right_or_refused(changed, weather, direct=True):
    try:
        plant = rk.Plant().replace(changed)
    except rk.InputError as error:
        assert any(key in str(error) for key in changed)
        return
    weather = odd_weather(*weather)
    fast = answer(plant, weather, "fast")
    if direct:
        slow = answer(plant, weather, "direct")
        assert (fast is None) == (slow is None)
        if fast is not None:
            assert fast.lcoa == pytest.approx(slow.lcoa, rel=1.05 * GAP, abs=1e-9), (fast, slow)


@pytest.mark.parametrize(
    ("changed", "weather"),
    [
        # A part so dear that it set the scale of money, though it was never built.
        (
            {"synthesis.om_share": 0.5, "wind.capex_per_kw": 1e12, "solar.unit_mw": 1000},
            ("sweetwater", 1087, 168, "calm days"),
        ),
        # Wear so dear that it drowned the cuts, and priced rounding noise.
        ({"battery.wear_per_kwh": 1e12, "discount_rate": 0}, ("amarillo", 0, 168, "constant")),
        # So much wear that a small error in output's worth kept the gap open.
        (
            {"electrolyser.max_load": 0.364, "solar.max_mw": 0, "fuel_cell.min_load": 0.341},
            ("amarillo", 512, 170, "calm days"),
        ),
        ({"wind.capex_per_kw": 9.73e11}, ("sweetwater", 21, 186, "calm days")),
        # Sizes so vast that the tie-break loosened the cuts.
        ({"electrolyser.min_mw": 1e6}, ("minnesota", 147, 168, "faint")),
        (
            {"battery.min_fill": 0.5, "fuel_cell.min_mw": 1e6},
            ("sweetwater", 133, 188, "on and off"),
        ),
    ],
)
def test_hard_plants(changed, weather):
    right_or_refused(changed, weather)


def campaign(examples, **options):
    checks = list(HealthCheck)
    return settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        suppress_health_check=checks,
        **options,
    )


@campaign(40)
@given(changes(), short_weather)
def test_fast_equals_direct_or_both_refuse(changed, weather):
    right_or_refused(changed, weather)


@pytest.mark.validate
@campaign(150)
@given(changes(), short_weather)
def test_many_more_plants(changed, weather):
    right_or_refused(changed, weather)


@pytest.mark.validate
@campaign(12, phases=[Phase.generate])  # shrinking would take hours
@given(changes(), st.sampled_from(SITES), st.sampled_from(KINDS))
def test_any_plant_on_a_full_year(changed, site, kind):
    print(changed, site, kind, flush=True)
    right_or_refused(changed, (site, 0, 8760, kind), direct=False)
