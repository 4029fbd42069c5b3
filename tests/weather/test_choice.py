"""A column is taken, or a kind left at zero, only where nothing else could be meant."""

import numpy as np
import pandas as pd
import pytest

from repta_kit import site
from repta_kit.weather import read_weather
from tests.weather.forms import (
    asked,
    assert_same,
    csv_of,
    file_of,
    noted,
    rows_of,
    text_of,
    workbook_of,
)

FRAME = site("amarillo").frame.iloc[2160:2880].round(3)
WIND, SOLAR = FRAME.wind.to_numpy(), FRAME.solar.to_numpy()
FARM, FARM_2, PARK = np.roll(WIND, 50), np.roll(WIND, 100), np.roll(SOLAR, 48)
SPEED = 3 + 9 * WIND
AIR = 12 + 9 * np.sin(np.arange(720) * np.pi / 12)


def table(columns):
    return csv_of(pd.DataFrame(columns, index=FRAME.index))


@pytest.mark.parametrize(
    "name",
    ["Lakeview Energy Centre", "Power", "Windsor", "Prairie Wind", "Cloud County", "Price Hill"],
)
def test_a_word_in_one_farm_s_name_does_not_settle_which_is_meant(name):
    file = table({"North Ridge": FARM, name: WIND, "Hill End": FARM_2})
    assert set(asked(wind=file)["columns"].choices) == {"North Ridge", name, "Hill End", "(none)"}
    assert_same(read_weather(wind=file, columns={"wind": name}), FRAME[["wind"]])


OPEN = {
    "turbines": ({"V150-H120": WIND, "V126": FARM, "solar": SOLAR}, ["V150-H120", "V126"]),
    "short solar name": ({"wind": WIND, "Ppv": SOLAR}, ["Ppv"]),
    "another language": ({"wind": WIND, "zon": SOLAR}, ["zon"]),
    "a place": ({"Rain Hill": WIND, "solar": SOLAR}, ["Rain Hill"]),
    "called a capacity": ({"wind capacity": WIND, "solar": SOLAR}, ["wind capacity"]),
    "parks": ({"Moree Solar Farm": SOLAR, "Nyngan": PARK}, ["Moree Solar Farm", "Nyngan"]),
    "zeros beside it": ({"wind": WIND, "solar": 0, "Ppv": SOLAR}, ["Ppv"]),
    "beside its speed": ({"Pout": WIND, "speed 80m": SPEED}, ["speed 80m", "Pout"]),
    "beside its light": ({"Solar": PARK * 1000, "AC": SOLAR}, ["Solar", "AC"]),
}


@pytest.mark.parametrize(("columns", "offered"), OPEN.values(), ids=OPEN)
def test_what_could_be_meant_is_asked_about(columns, offered):
    question = asked(table(columns))["columns"]
    assert question.choices == (*offered, "(none)")
    right = FRAME[question.key].to_numpy()
    (name,) = (name for name in offered if np.array_equal(columns[name], right))
    weather = read_weather(table(columns), columns={question.key: name})
    np.testing.assert_array_equal(weather.frame[question.key], right)


SETTLED = {
    "total": {"wind": WIND, "solar": SOLAR, "total": WIND + SOLAR},
    "one site's pair": {"DE wind": WIND, "DE solar": SOLAR, "DE hydro": FARM},
    "air": {"wind 2012": WIND, "PV": SOLAR, "T": AIR, "spot price": 3 * AIR},
    "zeros": {"wind": WIND, "wind 2": 0, "solar": SOLAR, "PV spare": 0},
    "weather too": {"wind": WIND, "solar": SOLAR, "GHI": 1000 * SOLAR, "speed 80m": SPEED},
}


@pytest.mark.parametrize("columns", SETTLED.values(), ids=SETTLED)
def test_what_is_clear_is_not_asked_about(columns):
    assert_same(read_weather(table(columns)), FRAME)


def test_a_kind_is_zero_where_nothing_could_be_it():
    columns = {"solar": SOLAR, "load": 50 * AIR, "serial": np.arange(720), "status": 1}
    assert_same(read_weather(table(columns)), FRAME[["solar"]])


@pytest.mark.parametrize("name", ["winddirection_80m (°)", "winddirection_80m", "windrichting"])
def test_a_direction_is_not_output(name):
    right = read_weather(table({"wind speed at 80 m (m/s)": SPEED})).frame
    weather = read_weather(
        table({"windspeed_80m (km/h)": 3.6 * SPEED, name: np.arange(720) * 7 % 360})
    )
    assert_same(weather, right)
    assert noted(weather, "km/h at 80 m")


def test_a_direction_that_never_passes_north_is_not_taken_unasked():
    file = table({"wind bearing": 200 + 5 * AIR, "windspeed_80m": SPEED})
    assert asked(file)["columns"].choices == ("wind bearing", "windspeed_80m", "(none)")


@pytest.mark.parametrize(("light", "power"), [("光照强度", "功率"), ("Sunlight", "power")])
def test_power_is_taken_before_irradiance(light, power):
    file = table({light: 1000 * SOLAR, power: 40 * SOLAR})
    assert repr(power) in asked(solar=file)["rated_mw"].prompt
    assert_same(read_weather(solar=file, rated_mw={"solar": 40}), FRAME[["solar"]])


@pytest.mark.parametrize("name", ["North", "A-17", "North A-17", "onshore 1"])
def test_any_heading_of_a_stack_names_its_column(name):
    rows = text_of(pd.DataFrame({"a": FARM, "b": WIND}, FRAME.index), header=False)
    file = file_of(f"site,South,North\ncode,B-02,A-17\ntime,onshore 0,onshore 1\n{rows}")
    assert_same(read_weather(file, columns={"wind": name}), FRAME[["wind"]])


def test_a_stacked_heading_over_two_columns_is_asked_about():
    rows = text_of(pd.DataFrame({"a": FARM, "b": WIND}, FRAME.index), header=False)
    file = file_of(f"site,North,North\ntime,A,B\n{rows}")
    assert asked(wind=file, columns={"wind": "North"})["columns"].choices == ("A", "B", "(none)")


def test_zeros_are_not_offered():
    file = table({"A": WIND, "B": 0, "C": FARM})
    assert asked(wind=file)["columns"].choices == ("A", "C", "(none)")


@pytest.mark.parametrize("heading", ["power (kW)", "value", "wind speed (m/s)"])
def test_a_spare_sheet_with_no_dates_is_not_asked_about(heading):
    curve = [["point", heading], *([f"P{n}", n % 30 / 2] for n in range(100))]
    for frame in (FRAME, FRAME[["solar"]]):
        assert_same(read_weather(workbook_of({"curve": curve, "data": rows_of(frame)})), frame)
