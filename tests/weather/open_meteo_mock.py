"""Open-Meteo's archive on loopback, with made-up weather that depends on the point and the hour.

with OpenMeteoMock() as server:
    rk.fetch_weather(42.3, 118.9, 2022, url=server.url)   # or set REPTA_WEATHER_URL
"""

import json
import socket
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

UNITS = {
    "wind_speed_100m": "km/h",
    "shortwave_radiation": "W/m²",
    "direct_normal_irradiance": "W/m²",
    "diffuse_radiation": "W/m²",
    "temperature_2m": "°C",
    "surface_pressure": "hPa",
}


def weather_at(latitude, longitude, times):
    """Wind in m/s at each UTC stamp, and sunshine in the hour before it."""
    hours = ((times - pd.Timestamp("2000-01-01")) / pd.Timedelta(hours=1)).to_numpy()
    tilt = np.radians(23.44) * np.sin(2 * np.pi * (times.day_of_year.to_numpy() - 81) / 365)
    turn, north = np.radians(15 * (hours - 0.5 - 12) + longitude), np.radians(latitude)
    height = np.sin(north) * np.sin(tilt) + np.cos(north) * np.cos(tilt) * np.cos(turn)
    height = np.maximum(height, 0)
    beam = 850 * height**0.4 * (0.75 + 0.25 * np.sin(hours / 41 + latitude))
    gusts = 3 * np.sin(hours / 17 + longitude) + 2 * np.sin(hours / 5.3 + latitude)
    values = (7.5 + np.sin(latitude) + gusts, (beam + 120) * height, beam, 120 * height)
    return pd.DataFrame(dict(zip(UNITS, (*values, 10 + 10 * height, 950), strict=True)), times)


def reply_to(query):
    """The service's answer to a valid query, as a dict."""
    latitude, longitude = (round(4 * float(query[key])) / 4 for key in ("latitude", "longitude"))
    times = pd.date_range(query["start_date"], f"{query['end_date']} 23:00", freq="h")
    table, units = weather_at(latitude, longitude, times), dict(UNITS)
    if query.get("wind_speed_unit") == "ms":
        units["wind_speed_100m"] = "m/s"
    else:
        table["wind_speed_100m"] *= 3.6
    names = query["hourly"].split(",")
    stamps = np.datetime_as_string(times.to_numpy(), "m").tolist()
    return {
        "latitude": latitude,
        "longitude": longitude,
        "generationtime_ms": 3.1,
        "utc_offset_seconds": 0,
        "timezone": "GMT",
        "timezone_abbreviation": "GMT",
        "elevation": 540.0,
        "hourly_units": {"time": "iso8601"} | {name: units[name] for name in names},
        "hourly": {"time": stamps} | table[names].round(2).to_dict("list"),
    }


def refusal(status, reason, **headers):
    return status, json.dumps({"error": True, "reason": reason}), headers


def broken_stream(before="", closed=True):
    """A fault after the status was sent. The service then drops the connection."""
    text = f"{before}Unexpected error while streaming data: timeoutReached"
    ending = "" if closed else "0\r\n\r\n"
    return 200, f"{len(text):x}\r\n{text}\r\n{ending}", {"Transfer-Encoding": "chunked"}


def dead_url():
    """An address on loopback where nothing listens, as with no network."""
    with socket.socket() as spare:
        spare.bind(("127.0.0.1", 0))
        return f"http://127.0.0.1:{spare.getsockname()[1]}/v1/archive"


class OpenMeteoMock:
    """``requests`` has each query. Each entry of ``script`` answers one request, in turn.

    An entry is ``(status, body, headers)``, or a function of the right reply that returns such
    a tuple, or else changes the reply in place.
    """

    def __init__(self):
        self.requests, self.script = [], []
        mock = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, body, headers = mock._answer(dict(parse_qsl(urlsplit(self.path).query)))
                with suppress(OSError):
                    self.send_response(status)
                    for name, value in ({"Content-Length": len(body.encode())} | headers).items():
                        self.send_header(name, str(value))
                    self.end_headers()
                    self.wfile.write(body.encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/v1/archive"

    def _answer(self, query):
        self.requests.append(query)
        try:
            reply = reply_to(query)
        except (KeyError, ValueError) as error:
            return refusal(400, f"Invalid parameter {error}")
        step = self.script.pop(0) if self.script else None
        answer = step(reply) if callable(step) else step
        if isinstance(answer, tuple):
            return answer
        return 200, json.dumps(reply, ensure_ascii=False), {"Content-Type": "application/json"}

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
