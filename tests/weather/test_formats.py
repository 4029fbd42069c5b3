"""Each source's own layout, filled with weather whose output is known."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from repta_kit.weather import conversion, read_weather
from tests.weather.forms import (
    asked,
    assert_same,
    csv_of,
    file_of,
    made_up,
    noted,
    refusal,
    text_of,
)

LATITUDE, LONGITUDE = 35.0, -90.0  # Solar time there is UTC-6.
HOURS = pd.date_range("2021-03-20", periods=240, freq="h", name="time")
FRAME = made_up(240, "2021-03-20")
SPEED = np.round(FRAME.wind.to_numpy() * 16, 2)
PVLIB_DATA = Path(pvlib.__file__).parent / "data"


def clear_sky(minutes_past=30, hours=HOURS):
    """Irradiance on a UTC-6 clock, and the output of it by pvlib's own chain of models."""
    times = (hours + pd.Timedelta(minutes=minutes_past)).tz_localize("Etc/GMT+6")
    place = pvlib.location.Location(LATITUDE, LONGITUDE, altitude=0)
    sky = place.get_clearsky(times, model="simplified_solis").round(1)
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=35, surface_azimuth=180, albedo=0.2,
        temperature_model_parameters={"u0": 25.0, "u1": 6.84},
        module_parameters={"pdc0": 1, "gamma_pdc": -0.0035}, inverter_parameters={"pdc0": 1},
    )  # fmt: skip
    chain = pvlib.modelchain.ModelChain(
        system, place, aoi_model="physical", spectral_model="no_loss", temperature_model="faiman",
        transposition_model="haydavies",
    )  # fmt: skip
    chain.run_model(sky.assign(temp_air=20.0, wind_speed=1.0))
    return sky.set_axis(hours), chain.results.dc.to_numpy() * 0.86


SKY, SOLAR = clear_sky()
WIND = conversion.wind_output(SPEED, "V126/3450", 0.15)
PARTS = {"Year": HOURS.year, "Month": HOURS.month, "Day": HOURS.day, "Hour": HOURS.hour}


def table(columns, **keywords):
    return text_of(pd.DataFrame(columns, index=HOURS), index=False, **keywords)


def assert_output(weather, hours=HOURS, **kinds):
    # The reference takes reflection into the cell temperature in another way.
    assert_same(weather, pd.DataFrame(kinds, index=hours), atol=0.004 if "solar" in kinds else 1e-9)


def as_excel_in_europe(text):
    return "".join(line.replace(",", ";").replace(".", ",") + ";;\n" for line in text.splitlines())


def test_the_power_curve_is_windpowerlib_s():
    from windpowerlib import WindTurbine, power_output

    speeds = np.arange(0, 35, 0.37)
    for name in ("V126/3450", "E-101/3500", "N131/3600"):
        turbine = WindTurbine(hub_height=120, turbine_type=name)
        curve = turbine.power_curve
        watts = power_output.power_curve(speeds, curve.wind_speed, curve.value)
        expected = np.minimum(watts / turbine.nominal_power, 1)
        np.testing.assert_allclose(conversion.wind_output(speeds, name, 0), expected, atol=1e-12)
    for speeds, per_unit in conversion.power_curves().values():
        assert (np.diff(speeds) > 0).all() and 0.9 < per_unit.max() <= 1


def test_a_curve_that_ends_in_zeros_cuts_out_at_its_last_output():
    speeds, thin = np.array([24.9, 25.1, 27.0]), np.full(3, 0.9)
    assert conversion.wind_output(speeds, "GE100/2500", 0, thin).tolist() == [1, 0, 0]
    assert all(per_unit[-1] > 0 for _, per_unit in conversion.power_curves().values())


def test_height_and_air_density_worked_by_hand():
    four, eight = np.array([4.0]), np.array([8.0])
    assert conversion.speed_at(100, {50: four, 200: eight}) == pytest.approx(6)
    assert conversion.speed_at(128, {1: four}) == pytest.approx(8)
    # The standard atmosphere, at sea level and 100 m above it.
    air = [
        conversion.air_density(np.array(t), np.array(101325), z) for t, z in ((15, 0), (14.35, 100))
    ]
    assert air == pytest.approx([1.225, 1.2133], abs=2e-4)
    thin = conversion.wind_output(np.array([10.0]), "V126/3450", 0, np.array([1.225 * 0.8**3]))
    assert thin == pytest.approx(1760 / 3450)


def ninja(kind, rated_kw):
    facts = json.dumps({"params": {"lat": "35", "lon": "-90", "capacity": str(rated_kw)}})
    local = HOURS - pd.Timedelta(hours=6)
    rows = table({"time": HOURS, "local_time": local, "electricity": FRAME[kind] * rated_kw})
    return f"# Renewables.ninja {kind.title()} (Point API)\n# Units: time in UTC\n# {facts}\n{rows}"


def test_renewables_ninja():
    files = [file_of(ninja("solar", 250), "a.csv"), file_of(ninja("wind", 3000), "b.csv")]
    assert_same(read_weather(files), FRAME)
    assert "swapped" in refusal(wind=files[0], solar=files[1])
    bare = file_of(ninja("wind", 3000).split("\n", 3)[3])
    assert asked(wind=bare)["rated_mw"].key == "wind"


PVGIS = (
    f"Latitude (decimal degrees):\t{LATITUDE}\nLongitude (decimal degrees):\t{LONGITUDE}\n"
    "Elevation (m):\t9\nRadiation database:\tPVGIS-ERA5\n\n\nSlope: 35 deg.\n"
    "Nominal power of the PV system (c-Si) (kWp):\t2.5\n"
)
PVGIS_ROWS = {"time": HOURS.strftime("%Y%m%d:%H10"), "P": FRAME.solar * 2500, "WS10m": 3, "Int": 0}


def test_pvgis_hourly():
    text = PVGIS + table(PVGIS_ROWS) + "\nP: PV system power (W)\n"
    broken_up = text.replace("\n20210328:0010", "\n\n20210328:0010")
    inputs = {"location": {"latitude": 35}, "pv_module": {"peak_power": 2.5}}
    hourly = pd.DataFrame(PVGIS_ROWS).to_dict("records")
    whole = {"inputs": inputs, "outputs": {"hourly": hourly}, "meta": {"inputs": {}}}
    for form in (text, broken_up, as_excel_in_europe(text), json.dumps(whole)):
        assert_same(read_weather(file_of(form)), FRAME[["solar"]])


def test_pvgis_irradiance_on_the_plane():
    rows = {
        "time": PVGIS_ROWS["time"],
        "Gb(i)": 700,
        "Gd(i)": 250,
        "Gr(i)": 50,
        "T2m": 25,
        "Int": 0,
    }
    # At 1000 W/m² the cells are 1000 / (25 + 6.84) K above the air.
    expected = 0.86 * (1 - 0.0035 * 1000 / 31.84)
    assert read_weather(file_of(PVGIS + table(rows))).frame.solar.to_numpy() == pytest.approx(
        expected
    )


def test_pvgis_typical_year():
    year = pd.date_range("2021-01-01", periods=8760, freq="h")
    sky, solar = clear_sky(15, year - pd.Timedelta(hours=6))
    stamps = [f"{2005 + t.month}{t:%m%d:%H}00" for t in year]
    rows = sky.rename(columns={"ghi": "G(h)", "dni": "Gb(n)", "dhi": "Gd(h)"}).assign(T2m=20)
    text = (
        PVGIS.split("Radiation")[0]
        + "Irradiance Time Offset (h): 0.25\nmonth,year\n"
        + "".join(f"{month},{2005 + month}\n" for month in range(1, 13))
        + text_of(rows.set_axis(pd.Index(stamps, name="time(UTC)")))
    )
    for form in (text, as_excel_in_europe(text)):
        assert_same(
            read_weather(file_of(form)), pd.DataFrame({"solar": solar}), dated=False, atol=0.004
        )


def nsrdb(zone=-6):
    light = {name.upper(): SKY[name] for name in SKY}
    return (
        "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
        f"NSRDB,{LATITUDE},{LONGITUDE},{zone},9,-6\n"
    ) + table({**PARTS, "Minute": 30, **light, "Wind Speed": 3.0, "Temperature": 20})


def test_nsrdb():
    for form in (nsrdb(), f"Our site\n\n{nsrdb()}", "sep=;\n" + as_excel_in_europe(nsrdb())):
        weather = read_weather(file_of(form))
        assert_output(weather, solar=SOLAR)
        assert noted(weather, "'Wind Speed' was not used")
    rough = read_weather(file_of(nsrdb()), columns={"wind": "Wind Speed"})
    assert noted(rough, "from 2 m to 100 m", "rough")


@pytest.mark.parametrize(
    "head",
    ["Latitude,Longitude,Time Zone,Elevation,Source\n35,-90,-6,9,own", "tz,lon,lat\n-6,-90,35"],
)
def test_a_sam_header_in_any_order(head):
    assert_output(read_weather(file_of(head + "\n" + nsrdb().split("\n", 2)[2])), solar=SOLAR)


def test_power_under_a_header_like_sam_s_is_still_taken():
    rows = table({**PARTS, "GHI": SKY.ghi, "Output (p.u.)": FRAME.solar})
    assert_same(read_weather(file_of(f"lat,lon,tz\n35,-90,-6\n{rows}")), FRAME[["solar"]])


@pytest.mark.parametrize("shift", [-6, 8])
def test_a_typical_year_whose_months_were_cut_in_utc(shift):
    frame = made_up(8760, "2001-01-01")
    index = frame.index
    years = np.roll(np.array([2009, 2001, 2014, 1999, 2012, 2003] * 2)[index.month - 1], shift)
    rows = frame.assign(Year=years, Month=index.month, Day=index.day, Hour=index.hour)
    assert_same(read_weather(csv_of(rows, index=False)), frame)


def test_a_zone_that_the_sun_contradicts_is_asked_about():
    file = file_of(nsrdb(zone=0))
    assert asked(file)["time_zone"].choices[0] == "UTC-6"
    assert_output(read_weather(file, time_zone="UTC-6"), solar=SOLAR)


def test_wind_toolkit_in_utc_joins_nsrdb_in_local_time():
    utc = HOURS + pd.Timedelta(hours=6)
    parts = {"Year": utc.year, "Month": utc.month, "Day": utc.day, "Hour": utc.hour, "Minute": 30}
    speeds = {"wind speed at 10m (m/s)": 1.0, "wind speed at 100m (m/s)": SPEED}
    head = f"SiteID,1,Site Timezone,-6,Data Timezone,0,Longitude,{LONGITUDE},Latitude,{LATITUDE}\n"
    files = [file_of(nsrdb(), "a.csv"), file_of(head + table(parts | speeds), "b.csv")]
    assert_output(read_weather(files), wind=WIND, solar=SOLAR)


@pytest.mark.parametrize("names", ["Temperature,Speed,Speed", "temp,velocity,velocity"])
@pytest.mark.parametrize(("warmest", "zone"), [(16, "UTC-6"), (22, "UTC.")])
def test_srw(warmest, zone, names):
    hours = pd.date_range("2013-01-01", periods=8760, freq="h")
    air = 15 + 3 * np.cos((hours.hour - warmest) * np.pi / 12)
    rows = pd.DataFrame({"air": air.round(1), "low": 4.0, "high": 12.0})
    text = (
        f"1,town,TX,US,2013,{LATITUDE},{LONGITUDE},9,1,8760\nA remark\n"
        f"{names}\nC,m/s,m/s\n50,50,200\n"
    ) + text_of(rows, index=False, header=False)
    weather = read_weather(file_of(text))
    assert_output(weather, hours, wind=0.85 * 1760 / 3450)  # 8 m/s, half way in log height.
    assert noted(weather, f"times are in {zone}")


@pytest.mark.parametrize("from_python", [False, True])
def test_open_meteo(from_python):
    stamps = HOURS + pd.Timedelta(hours=6 * from_python)
    earlier = SKY.shift(1, fill_value=0)
    rows = {
        "time": stamps.strftime("%Y-%m-%d %H:%M:%S" if from_python else "%Y-%m-%dT%H:%M"),
        "temperature_2m (°F)": 68,
        "wind_speed_100m (km/h)": SPEED * 3.6,
        "is_day ()": (SKY.ghi > 0) * 1,
        "shortwave_radiation (W/m²)": earlier.ghi,
        "direct_radiation (W/m²)": earlier.ghi - earlier.dhi,
        "direct_normal_irradiance (W/m²)": earlier.dni,
        "diffuse_radiation (W/m²)": earlier.dhi,
    }
    head = f"latitude,longitude,utc_offset_seconds,timezone\n{LATITUDE},{LONGITUDE},-21600,X\n\n"
    daily = "\ntime,rain_sum (mm)\n2021-03-20,1.5\n2021-03-21,0.5\n"
    assert_output(read_weather(file_of(head + table(rows) + daily)), wind=WIND, solar=SOLAR)


@pytest.mark.parametrize(("unit", "factor"), [("Wh/m^2", 1), ("MJ/hr", 0.0036)])
def test_nasa_power(unit, factor):
    names = {"ghi": "ALLSKY_SFC_SW_DWN", "dni": "ALLSKY_SFC_SW_DNI", "dhi": "ALLSKY_SFC_SW_DIFF"}
    head = (
        "-BEGIN HEADER-\nDates (month/day/year): 03/20/2021 through 03/29/2021 in LST\n"
        f"Location: Latitude  {LATITUDE}   Longitude {LONGITUDE}\n"
        + "".join(f"{name}   Irradiance ({unit})\n" for name in names.values())
        + "WS50M   Wind Speed at 50 Meters (m/s)\n-END HEADER-\n"
    )
    rows = dict(zip(("YEAR", "MO", "DY", "HR"), PARTS.values(), strict=True))
    rows |= {name: SKY[key] * factor for key, name in names.items()}
    rows |= {"T2M": 20, "RH2M": 50, "WS10M": 1, "WS50M": SPEED / 2 ** (1 / 7)}
    assert_output(read_weather(file_of(head + table(rows))), wind=WIND, solar=SOLAR)


@pytest.mark.parametrize(("ahead", "zone"), [(0, "UTC-6."), (6, "UTC.")])
def test_an_older_nasa_power_header_that_states_no_time_standard(ahead, zone):
    head = f"-BEGIN HEADER-\nLocation: Latitude {LATITUDE} Longitude {LONGITUDE}\n-END HEADER-\n"
    at = HOURS + pd.Timedelta(hours=ahead)
    rows = {"YEAR": at.year, "MO": at.month, "DY": at.day, "HR": at.hour, "WS50M": SPEED}
    assert noted(read_weather(file_of(head + table(rows))), "local solar time, is assumed")
    weather = read_weather(file_of(head + table(rows | {"T2M": 20, "ALLSKY_SFC_SW_DWN": SKY.ghi})))
    assert noted(weather, f"by its sunshine, the clock is about {zone}")
    assert weather.frame.solar.mean() == pytest.approx(SOLAR.mean(), rel=0.03)


def epw(**changed):
    fields = dict(enumerate([*list(PARTS.values())[:3], HOURS.hour + 1, 60, "?", *[0] * 29]))
    fields |= {6: 20, 9: 999999, 13: SKY.ghi, 14: SKY.dni, 15: SKY.dhi, 21: SPEED / 10 ** (1 / 7)}
    head = f'LOCATION,"Town, North",-,US,x,1,{LATITUDE},{LONGITUDE},-6.0,9\n' + "COMMENTS,0\n" * 6
    places = {"air": 6, "ghi": 13, "dni": 14, "dhi": 15, "speed": 21}
    fields |= {places[name]: values for name, values in changed.items()}
    return head + "DATA PERIODS,1,1\n" + table(fields, header=False)


@pytest.mark.parametrize("mark", [9999, np.where(SKY.ghi > 0, 9999, 0)], ids=["always", "by day"])
def test_a_missing_beam_is_worked_out(mark):
    weather = read_weather(file_of(epw(dni=mark, dhi=mark)))
    assert weather.frame.solar.mean() == pytest.approx(SOLAR.mean(), rel=0.03)
    assert noted(weather, "9999 marks a missing value") and noted(weather, "Erbs")


def test_a_format_s_marks_are_never_values():
    for kind, marks in (("solar", {"ghi": 9999}), ("wind", {"speed": 999})):
        question = asked(file_of(epw(**marks)))["columns"]
        assert question.key == kind and "has no numbers" in question.prompt
    assert noted(read_weather(file_of(epw(air=99.9))), "air at 15 °C")


@pytest.mark.parametrize("days_on", [0, 1])
def test_tmy3_saved_again_with_midnight_as_zero(days_on):
    def midnight(found):
        return f"{pd.Timestamp(found[1]) + pd.Timedelta(days=days_on):%m/%d/%Y},00:00"

    path = PVLIB_DATA / "723170TYA.CSV"
    text = re.sub(r"(?m)^([\d/]+),24:00", midnight, path.read_text("utf-8"))
    assert_same(read_weather(file_of(text)), read_weather(path).frame)


def test_epw():
    text = epw()
    for form in (text, as_excel_in_europe(text.replace('"Town, North"', "Town"))):
        assert_output(read_weather(file_of(form)), wind=WIND, solar=SOLAR)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["723170TYA.CSV", "12839.tm2"])
def test_tmy_files_that_pvlib_ships(name):
    if name.endswith("CSV"):
        data, _ = pvlib.iotools.read_tmy3(PVLIB_DATA / name)
        speed, ghi = data.wind_speed, data.ghi
    else:
        data, _ = pvlib.iotools.read_tmy2(PVLIB_DATA / name)
        speed, ghi = data.Wspd / 10, data.GHI
    weather = read_weather(PVLIB_DATA / name, tilt_deg=0, hub_height_m=10)
    assert noted(weather, "typical year") and noted(weather, f"mean speed is {speed.mean():.2f}")
    assert np.corrcoef(weather.frame.solar, ghi)[0, 1] > 0.99


def test_raw_weather_in_a_plain_table():
    file = csv_of(SKY.assign(**{"Temperatur": 20, "Windgeschwindigkeit": SPEED}))
    assert set(asked(file)) == {"measured_height_m", "latitude", "longitude"}
    weather = read_weather(file, measured_height_m=100, latitude=LATITUDE, longitude=LONGITUDE)
    assert_output(weather, wind=WIND, solar=SOLAR)
    assert noted(weather, "about UTC-6")


def test_global_irradiance_alone_is_split():
    file = file_of(f"Latitude: 35\nLongitude: -90\n{text_of(SKY[['ghi']].assign(temp=20))}")
    weather = read_weather(file)
    assert weather.frame.solar.mean() == pytest.approx(SOLAR.mean(), rel=0.03)
    assert noted(weather, "Erbs")


def test_the_defaults_can_be_changed():
    file = csv_of(pd.DataFrame({"wind speed at 80 m": 8.0}, index=HOURS))
    assert_output(read_weather(file, hub_height_m=80, losses=0), wind=1760 / 3450)
    other = read_weather(file, hub_height_m=80, losses=0, turbine="e-82/2000")
    assert_output(other, wind=815 / 2000)
    flat = read_weather(file_of(nsrdb()), tilt_deg=0, losses={"solar": 0.5})
    assert flat.frame.solar.mean() == pytest.approx(0.5 * SKY.ghi.mean() / 1000, rel=0.08)


def test_a_power_curve_that_ends_early_is_pointed_out():
    file = csv_of(pd.DataFrame({"wind speed at 100 m": [10.0, 18.0] * 120}, index=HOURS))
    assert noted(read_weather(file, turbine="V90/2000"), "ends at 16.5 m/s", "50.0%")
    assert not noted(read_weather(file), "ends at")


TURN = np.arange(len(HOURS)) / 7
EAST, NORTH = SPEED * np.sin(TURN), SPEED * np.cos(TURN)


def timed(columns):
    return csv_of(pd.DataFrame(columns, index=HOURS))


@pytest.mark.parametrize(
    ("east", "north", "height_m"),
    [
        ("u100", "v100", 100),
        ("U10M", "V10M", 10),
        ("100u", "100v", 100),
        ("u_80 (m s**-1)", "v_80 (m s**-1)", 80),
        ("100m_u_component_of_wind", "100m_v_component_of_wind", 100),
        ("u_component_of_wind_10m", "v_component_of_wind_10m", 10),
        ("10 metre U wind component", "10 metre V wind component", 10),
        ("UGRD_80maboveground", "VGRD_80maboveground", 80),
        ("Eastward wind at 50 m (m/s)", "Northward wind at 50 m (m/s)", 50),
        ("wind_speed_u_120m", "wind_speed_v_120m", 120),
        ("x_wind_10m", "y_wind_10m", 10),
        ("100米纬向风", "100米经向风", 100),
        ("u", "v", None),
        ("uas", "vas", None),
        ("Wind U (m/s)", "Wind V (m/s)", None),
        ("u850", "v850", None),
        ("mast 12 u", "mast 12 v", None),
    ],
)
def test_wind_as_two_components(east, north, height_m):
    file = timed({north: NORTH, east: EAST})
    if height_m:
        assert_output(read_weather(file, hub_height_m=height_m), wind=WIND)
    else:
        assert set(asked(file)) == {"measured_height_m"}
        assert_output(read_weather(file, measured_height_m=100), wind=WIND)


@pytest.mark.parametrize(
    "columns",
    [
        {"u100": 0.6 * SPEED, "v100": 0.8 * SPEED},
        {"u100 (km/h)": 3.6 * EAST, "v100 (m/s)": NORTH},
        {"u10": EAST / 2, "v10": NORTH / 2, "u100": EAST, "v100": NORTH},
        {"u100": EAST / 2, "v100": NORTH / 2, "wind speed at 100 m": SPEED},
        {"v 100 m (m/s)": SPEED},
    ],
    ids=["one quarter", "two units", "two heights", "beside the speed", "a speed called v"],
)
def test_components_among_other_columns(columns):
    assert_output(read_weather(timed(columns)), wind=WIND)


@pytest.mark.parametrize(
    "columns",
    [{"u100": EAST}, {"wind v 100 m (m/s)": NORTH}, {"100m_u_component_of_wind": SPEED}],
)
def test_one_component_is_never_the_wind(columns):
    for keywords in ({}, {"columns": {"wind": next(iter(columns))}}):
        assert "the other is missing" in refusal(timed(columns), **keywords)


@pytest.mark.parametrize("names", ["STUV", ("Wind East", "Wind North"), ("UA", "VA")])
def test_zones_and_farms_are_not_components(names):
    file = timed(dict.fromkeys(names, FRAME.wind))
    assert_same(read_weather(wind=file, columns={"wind": names[-1]}), FRAME[["wind"]])


def test_nasa_power_s_components():
    head = "-BEGIN HEADER-\nDates in UTC\nU50M  Eastward Wind (m/s)\n-END HEADER-\n"
    rows = table(PARTS | {"U50M": EAST, "V50M": NORTH})
    assert_output(read_weather(file_of(head + rows), hub_height_m=50), wind=WIND)


def test_a_download_that_open_meteo_broke_off():
    rows = table({"time": HOURS, "wind_speed_100m (m/s)": SPEED})
    text = f"latitude,longitude,utc_offset_seconds\n35,-90,0\n\n{rows}"
    message = refusal(file_of(f"{text}Unexpected error while streaming data: timeoutReached"))
    assert "Download it again" in message
