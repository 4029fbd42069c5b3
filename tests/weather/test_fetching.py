"""Weather from coordinates, against a mock of the service on loopback."""

import doctest
import json
import logging
import pickle
import threading
import traceback

import numpy as np
import pandas as pd
import pytest

from repta_kit import InputError, StoppedError, fetch_weather, read_weather
from repta_kit.weather import conversion, download, fetching
from repta_kit.weather.coordinates import parse_coordinates
from tests.weather.forms import file_of, noted
from tests.weather.open_meteo_mock import (
    OpenMeteoMock,
    broken_stream,
    refusal,
    reply_to,
    weather_at,
)

pytestmark = pytest.mark.slow

KEY = "s3cret/Key+9"


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("REPTA_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("REPTA_WEATHER_API_KEY", raising=False)
    monkeypatch.setattr(download, "BACK_OFF_SECONDS", (0.001,) * 6)
    with OpenMeteoMock() as mock:
        monkeypatch.setenv("REPTA_WEATHER_URL", mock.url)
        yield mock


def failure(*arguments, **keywords):
    with pytest.raises(InputError) as caught:
        fetch_weather(*(arguments or (42.3, 118.9, 2022)), **keywords)
    return caught.value


def test_years_are_fetched_one_at_a_time_and_joined(server):
    seen = []
    weather = fetch_weather(-23.65, -70.4, [2024, 2023], progress=lambda *now: seen.append(now))
    assert seen == [(0, 2), (1, 2), (2, 2)]
    assert [(r["start_date"], r["end_date"], r["timezone"]) for r in server.requests] == [
        ("2022-12-31", "2024-01-01", "GMT"),
        ("2023-12-31", "2025-01-01", "GMT"),
    ]
    assert (weather.name, weather.years) == ("23.65°S 70.4°W", [2023, 2024])
    frame = weather.frame
    true = weather_at(-23.75, -70.5, frame.index).round(2)
    air = conversion.air_density(true.temperature_2m.to_numpy(), np.array(95000), 100)
    wind = conversion.wind_output(true.wind_speed_100m.to_numpy(), "V126/3450", 0.15, air)
    np.testing.assert_allclose(frame.wind, wind, atol=1e-9)
    # Noon at 70.5°W is 16:42 UTC, and a row is the hour that starts at its stamp.
    assert np.average(frame.index.hour + 0.5, weights=frame.solar) == pytest.approx(16.7, abs=0.1)
    for words in ("CC BY 4.0", "non-commercial", "hills and on coasts", "times are in UTC."):
        assert noted(weather, words)
    assert not noted(weather, "Hours outside") and not noted(weather, "duplicate")


def test_the_example_that_needs_a_server(server):
    text = fetch_weather.__doc__.replace("# doctest: +SKIP", "")
    example = doctest.DocTestParser().get_doctest(text, {}, "fetch_weather", None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
    assert len(server.requests) == 2


def test_a_saved_reply_in_km_h_reads_as_the_fetch_does(server):
    fetched = fetch_weather(42.3, 118.9, 2022)
    reply = reply_to(server.requests[0] | {"wind_speed_unit": "kmh"})
    for text in (json.dumps(reply), json.dumps([reply], indent=2, sort_keys=True)):
        saved = read_weather(file_of(text, "archive.json"))
        pd.testing.assert_frame_equal(saved.frame, fetched.frame, atol=0.002)
    with pytest.raises(InputError, match="2 points"):
        read_weather(file_of(json.dumps([reply, reply])))


def test_a_site_is_fetched_once_and_then_works_offline(server, tmp_path):
    with OpenMeteoMock() as own:
        first = fetch_weather(42.3, 118.9, 2022, url=own.url)
        (stored,) = tmp_path.glob("weather/*")
        stored.write_bytes(stored.read_bytes()[:-99])
        fetch_weather(42.3, 118.9, 2022, url=own.url)
        assert len(own.requests) == 2
    assert fetch_weather(42.3, 118.9, 2022, url=own.url).frame.equals(first.frame)
    taller = fetch_weather(42.3, 118.9, 2022, url=own.url, hub_height_m=150, losses={"solar": 0})
    assert (taller.frame.mean() > first.frame.mean()).all()
    assert "could not be reached" in str(failure(42.3, 118.9, 2021, url=own.url))
    assert server.requests == []


def test_the_cache_is_bounded_and_need_not_be_writable(server, tmp_path, monkeypatch):
    monkeypatch.setattr(fetching, "MOST_CACHED_YEARS", 1)
    fetch_weather(0, 0, [2021, 2022])
    (stored,) = tmp_path.glob("weather/*")
    monkeypatch.setenv("REPTA_CACHE_DIR", str(stored))
    assert fetch_weather(0, 0).years == [fetching.last_whole_year()]


def test_a_busy_server_is_asked_again(server):
    minutely = refusal(429, "Minutely API request limit exceeded.")
    server.script = [(503, "", {}), *[minutely] * 5]
    assert fetch_weather(42.3, 118.9, 2022).years == [2022]
    server.script = [refusal(429, "Daily API request limit exceeded.")] * 9
    assert "Daily API request limit" in str(failure(1, 2, 2022))
    assert len(server.requests) == 7 + 4


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("before", ["", '{"latitude":42.25,"hourly":{"time":["2021-'])
def test_a_reply_that_breaks_off_is_asked_for_again_and_then_named(server, before, closed):
    server.script = [broken_stream(before, closed)] * 7
    message = str(failure())
    assert "streaming data: timeoutReached" in message and "address" not in message
    assert len(server.requests) == 4
    assert fetch_weather(42.3, 118.9, 2022).years == [2022]


@pytest.mark.parametrize(
    ("point", "words"),
    [((42.3, 118.9), "42.25°N 119°E, 10 km"), ((0, -179.9), "0°N 180°W, 11 km")],
)
def test_the_notes_give_the_distance_to_the_cell(server, point, words):
    for _ in ("fetched", "from the cache"):
        assert noted(fetch_weather(*point, 2022), words)


def test_waits_grow_and_follow_the_server_s_wish(server, monkeypatch):
    class Recorder(threading.Event):
        def wait(self, timeout=None):
            waits.append(timeout)

    waits = []
    monkeypatch.setattr(download, "BACK_OFF_SECONDS", (1, 2, 4))
    server.script = [(503, "", {}), (429, "", {"Retry-After": 30}), (503, "", {}), (503, "", {})]
    assert "HTTP 503" in str(failure(cancel=Recorder()))
    assert waits == [1, 30, 4]


def fill(name, value, hours=slice(None)):
    def change(reply):
        series = reply["hourly"][name]
        series[hours] = [value] * len(series[hours])

    return change


BAD_REPLIES = {
    "error": (refusal(400, "Parameter 'start_date' is out of range"), "'start_date' is out of"),
    "error with 200": (refusal(200, "No data here"), "No data here"),
    "no plan": ((403, "Forbidden", {}), "needs the Professional"),
    "no plan, and says so": (refusal(403, "Requires the API Professional plan"), "Professional"),
    "moved": ((302, "", {"Location": "/elsewhere"}), "HTTP 302"),
    "web page": ((200, "<html>Sign in</html>", {}), "not JSON"),
    "cut text": (lambda reply: (200, json.dumps(reply)[:9999], {}), "cut short"),
    "cut connection": ((200, "{", {"Content-Length": 5000}), "cut short"),
    "one short series": (lambda reply: reply["hourly"]["diffuse_radiation"].pop(), "cut short"),
    "half a year": (
        lambda reply: reply.update(hourly={k: v[:4000] for k, v in reply["hourly"].items()}),
        "cut short",
    ),
    "other JSON": ((200, "[1, 2]", {}), "not Open-Meteo's"),
    "no wind": (lambda reply: reply["hourly"].pop("wind_speed_100m"), "no 'wind_speed_100m'"),
    "nulls": (fill("shortwave_radiation", None), "shortwave_radiation is null"),
    "a null day": (fill("wind_speed_100m", None, slice(48, 72)), "24 hours, from 2022-01-02"),
    "no such wind": (fill("wind_speed_100m", 400, slice(48, 49)), "real weather does not"),
    "unit": (lambda reply: reply["hourly_units"].update(wind_speed_100m="Bft"), "unknown unit"),
    "zone": (lambda reply: reply.update(utc_offset_seconds=3600), "not in GMT"),
}


@pytest.mark.parametrize(("reply", "cause"), BAD_REPLIES.values(), ids=BAD_REPLIES)
def test_a_bad_reply_is_named_and_never_cached(server, tmp_path, reply, cause):
    server.script = [reply]
    assert cause in str(pickle.loads(pickle.dumps(failure())))
    assert list(tmp_path.iterdir()) == []


def test_a_reply_that_is_too_large(server, monkeypatch):
    monkeypatch.setattr(download, "MOST_BYTES", 100_000)
    assert "over 0.1 MB" in str(failure())


def test_a_short_gap_is_filled_and_noted(server):
    server.script = [fill("wind_speed_100m", None, slice(48, 50))]
    assert noted(fetch_weather(42.3, 118.9, 2022), "filled 1 gap")


def test_a_silent_server_times_out_or_is_cancelled(server, monkeypatch):
    cancel, release = threading.Event(), threading.Event()
    server.script = [None, lambda _: cancel.set() or release.wait()]
    with pytest.raises(StoppedError):
        fetch_weather(42.3, 118.9, [2021, 2022], cancel=cancel)
    assert fetch_weather(42.3, 118.9, 2021).years == [2021] and len(server.requests) == 2
    monkeypatch.setattr(download, "REPLY_SECONDS", 0.1)
    server.script = [lambda _: release.wait()]
    assert "timed out" in str(failure())
    release.set()


def test_the_key_is_sent_and_never_shown(server, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    weather = fetch_weather(42.3, 118.9, 2021, api_key=KEY)
    assert server.requests[0]["apikey"] == KEY
    server.script = [refusal(400, f"The key {KEY} is invalid")]
    with OpenMeteoMock() as gone:
        pass
    errors = [failure(api_key=KEY), failure(api_key=KEY, url=gone.url)]
    errors.append(failure(url=f"{server.url}?apikey={KEY}"))
    shown = [caplog.text, weather._repr_html_(), *map(str, tmp_path.rglob("*"))]
    shown += [line for error in errors for line in traceback.format_exception(error)]
    shown += [str(fetching.gzip.decompress(f.read_bytes())) for f in tmp_path.glob("weather/*")]
    assert "apikey=" in caplog.text and "s3cret" not in "".join(shown)


def test_a_key_selects_the_customers_address(monkeypatch):
    monkeypatch.delenv("REPTA_WEATHER_URL", raising=False)
    assert fetching._address(None, True).startswith("https://customer-archive-api.open-meteo.com/")
    assert fetching._address(None, False).startswith("https://archive-api.open-meteo.com/")


@pytest.mark.parametrize(
    ("arguments", "keywords", "cause"),
    [
        ((118.9, 42.3), {}, "latitude must be"),
        ((float("nan"), "east"), {}, "2 problems"),
        ((1, 2, 1900), {}, "from 1941"),
        ((1, 2, 2999), {}, "not 2999"),
        ((1, 2, []), {}, "not []"),
        ((1, 2, "2022"), {}, "not '2022'"),
        ((1, 2, [2019, 2022]), {}, "range(2019, 2023)"),
        ((1, 2), {"turbine": "V126"}, "Did you mean"),
        ((1, 2), {"url": "archive"}, "url must be"),
    ],
)
def test_bad_arguments_send_nothing(server, arguments, keywords, cause):
    assert cause in str(failure(*arguments, **keywords))
    assert server.requests == []


@pytest.mark.parametrize(
    "text",
    [
        "-23.65, -70.4",
        "-23.65,-70.4",
        " (−23.65  −70.4) ",
        "-23,65; -70,4",
        "-23,65, -70,4",
        "-23,65 -70,4",
        "23°39′S 70°24′W",
        "23°39′S70°24′W",
        "23°39'00.0\"S 70°24'00.0\"W",
        "23º 39’ 0’’ s, 70º 24’ 0’’ w",
        "23.65° S, 70.4° W",
        "23.65 South 70.4 West",
        "70.4W 23.65S",
        "S 23° 39.000 W 070° 24.000",
        "23 39 S 70 24 W",
        "-23°39', -70°24'",
        "lat: -23.65, lon: -70.4",
        "南纬23度39分，西经70度24分",
        "geo:-23.65,-70.4",
        "https://www.google.com/maps/@-23.65,-70.4,12z",
        "https://www.google.com/maps/place/x/@-23.1,-70.9,9z/data=!3d-23.65!4d-70.4",
        "https://www.openstreetmap.org/#map=12/-23.65/-70.4",
    ],
)
def test_coordinates_as_maps_give_them(text):
    assert parse_coordinates(text) == pytest.approx((-23.65, -70.4))


def test_the_sign_of_less_than_a_degree():
    assert parse_coordinates("-0°30′, 0°15′") == (-0.5, 0.25)


@pytest.mark.parametrize(
    "text",
    [
        *("", "Chifeng", "42.3", "site.csv", "1, 2, 3", "1,2,3", "nan, nan", "118.9, 42.3"),
        *("42, 181", "42N 118N", "-42S 118E", "42°61′N 118°E", "42.5°30′N 118°E", "42°18′", None),
    ],
)
def test_what_is_not_a_point_is_refused(text):
    with pytest.raises(InputError, match=r"latitude|longitude"):
        parse_coordinates(text)
