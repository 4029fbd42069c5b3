import dataclasses
import io
import json
import math
import zipfile

import numpy as np
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.results.saved import load_plan


def random_weather(start, hours):
    index = pd.date_range(start, periods=hours, freq="h")
    values = np.random.default_rng(0).random((hours, 2))
    return rk.Weather(pd.DataFrame(values, index, ["wind", "solar"]), name="赤峰 \udcff")


WEATHERS = {
    "short, over 29 February": lambda: random_weather("2024-02-25 07:00", 300),
    "two years from July": lambda: random_weather("2022-07-01", 2 * 8760 + 24),
    "sampled, short": lambda: rk.sample_years(random_weather("2021-12-25", 336), 3, seed=1),
    "one sampled year": lambda: rk.sample_years(random_weather("2021-01-01", 336), 9).year(7),
}


def assert_same_weather(got, wanted):
    for name in ("name", "origin", "notes", "years", "hours"):
        assert getattr(got, name) == getattr(wanted, name)
    pd.testing.assert_frame_equal(got.frame, wanted.frame, check_exact=True)
    pd.testing.assert_frame_equal(got.full_load_hours, wanted.full_load_hours)


@pytest.mark.parametrize("kind", WEATHERS)
def test_every_field_comes_back_exactly(kind, make_plan, tmp_path):
    fields = {"goal": "robust", "status": "stopped", "alpha": 0.1 / 3, "beta": 0.02, "price": 3200}
    plan = make_plan(WEATHERS[kind](), plant=rk.Plant.preset("europe-2025"), **fields)
    back = load_plan(plan.save(tmp_path / "plan.zip"))

    assert_same_weather(back.weather, plan.weather)
    pd.testing.assert_frame_equal(back.dispatch, plan.dispatch, check_exact=True)
    for field in dataclasses.fields(rk.Plan):
        if field.name not in ("weather", "dispatch"):
            assert getattr(back, field.name) == getattr(plan, field.name), field.name
    last = plan.weather.years[-1]
    assert back.weather.year(last).years == [last]
    assert np.array_equal(back.weather.year(last).frame, plan.weather.year(last).frame)


def test_a_plan_with_no_bound_comes_back_from_an_open_file(make_plan, tmp_path):
    path = make_plan(gap=math.inf, lower_bound=None).save(tmp_path / "plan")
    with path.open("rb") as file:
        back = load_plan(file)
    assert (back.gap, back.lower_bound) == (math.inf, None)
    assert back.save(tmp_path / "again").read_bytes() == path.read_bytes()


def test_other_programs_can_read_it(make_plan, tmp_path):
    plan = make_plan(gap=math.inf)
    with zipfile.ZipFile(plan.save(tmp_path / "plan.zip")) as archive:
        assert archive.namelist() == ["plan.json", "hours.csv"]
        entry = json.loads(archive.read("plan.json"), parse_constant=pytest.fail)
        hours = pd.read_csv(archive.open("hours.csv"))
    assert entry["format_version"] == 1
    assert entry["made_by"] == f"repta_kit {rk.__version__}"
    assert entry["plant"]["battery.capex_per_kwh"] == 912.5
    assert entry["weather"]["origin"] == "A test."
    assert hours["ammonia_t"].mean() * 8760 == pytest.approx(plan.output_t)


@pytest.fixture(scope="module")
def saved(make_plan, tmp_path_factory):
    return make_plan().save(tmp_path_factory.mktemp("saved") / "plan.zip").read_bytes()


def edited(saved, member, old, new):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(saved)) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            text = source.read(name).decode()
            if name == member and old is None:
                continue
            assert name != member or old in text
            target.writestr(name, text.replace(old, new, 1) if name == member else text)
    return io.BytesIO(changed.getvalue())


@pytest.mark.parametrize(
    ("member", "old", "new", "message"),
    [
        ("plan.json", '"format_version": 1', '"format_version": 2', "version 2.*Upgrade"),
        ("plan.json", '"format_version": 1', '"format_version": "x"', "damaged.*version is 'x'"),
        ("plan.json", None, None, "not a plan"),
        ("plan.json", '"least_lcoa"', '"cheap"', "damaged: goal"),
        ("plan.json", '"alpha"', '"alfa"', "damaged: alpha"),
        ("plan.json", '"wind_mw"', '"wind"', "later release.*sizes 'wind'"),
        ("plan.json", '"wind_mw": 250.0,', "", "design lacks wind_mw"),
        ("plan.json", '"wind_mw": 250', '"wind_mw": 200', "no longer give the LCOA"),
        ("plan.json", "912.5", "-1", "damaged: battery.capex_per_kwh"),
        ("plan.json", '"hours_a_year": 336', '"hours_a_year": 400', "336 rows.*400"),
        ("hours.csv", None, None, "hours.csv is missing"),
        ("hours.csv", "feed_nm3", "feed", "lacks the columns feed_nm3"),
        ("hours.csv", "01-02 05:00", "01-02 06:00", "out of order"),
        ("hours.csv", "01-02 05:00,2012,", "01-02 05:00,2012,x", "cannot be read"),
        ("hours.csv", "2012-01-02 05:00", "", "damaged"),
    ],
)
def test_an_altered_file_says_what_is_wrong(saved, member, old, new, message):
    with pytest.raises(rk.InputError, match=message):
        load_plan(edited(saved, member, old, new))


def test_a_cut_or_a_flipped_byte_never_gives_a_different_plan(saved):
    whole = load_plan(io.BytesIO(saved))
    for length in (0, 10, len(saved) // 2, len(saved) - 1):
        with pytest.raises(rk.InputError, match="cut short"):
            load_plan(io.BytesIO(saved[:length]))
    refused = 0
    for at in [*range(50), *range(50, len(saved), 2000), *range(len(saved) - 140, len(saved), 2)]:
        damaged = bytearray(saved)
        damaged[at] ^= 0xFF
        try:
            back = load_plan(io.BytesIO(damaged))
        except rk.InputError:
            refused += 1
        else:
            assert back.dispatch.equals(whole.dispatch) and back.plant == whole.plant
    assert refused > 50


def test_a_missing_file_or_one_open_as_text_is_explained(tmp_path):
    with pytest.raises(rk.InputError, match=r"Cannot open the plan .*absent"):
        load_plan(tmp_path / "absent.zip")
    with pytest.raises(rk.InputError, match='"rb"'):
        load_plan(io.StringIO("{}"))
