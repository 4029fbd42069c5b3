"""Open-Meteo's CSV, xlsx and JSON downloads."""

from __future__ import annotations

import json
import re
from dataclasses import replace

import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather.download import BROKE_OFF
from repta_kit.weather.reading.formats import common
from repta_kit.weather.reading.layout import find_table
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import Table
from repta_kit.weather.years import zone_name


def read(sheet: Sheet) -> Table | None:
    """One fixed offset from UTC. Irradiance is the mean of the step before its stamp."""
    if BROKE_OFF in sheet.content[-2000:]:
        raise InputError(
            f"{sheet.name} ends in an error of Open-Meteo's, and is not whole. Download it again."
        )
    if sheet.opening.startswith(("{", "[")) and b'"utc_offset_seconds"' in sheet.content:
        sheet = _as_csv(sheet)
    if not re.match(r".*latitude.*utc_offset_seconds", sheet.opening):
        return None
    # Current, hourly and daily values each have a table. The hourly one is the longest.
    starts = [match.start() for match in re.finditer(rb'(?m)^"?time\b', sheet.content)]
    if len(starts) > 1:
        ends = [*starts[1:], len(sheet.content)]
        start, end = max(zip(starts, ends, strict=True), key=lambda span: span[1] - span[0])
        skipped = b"\n" * sheet.content.count(b"\n", starts[0], start)
        content = sheet.content[: starts[0]] + skipped + sheet.content[start:end]
        heading = sheet.content[start:end].partition(b"\n")[0]
        if sheet.content.count(heading) == 1:
            sheet = replace(sheet, content=content)
    if not (table := find_table(sheet)):
        return None
    facts = common.labelled(table.preamble)
    common.locate(table)
    table.source = "from Open-Meteo"
    seconds = common.number(facts.get("utc_offset_seconds"), -12 * 3600, 14 * 3600)
    table.zone = None if seconds is None else seconds / 3600
    # A download starts at local midnight. The Python client writes that moment in UTC.
    first = re.search(r'(?m)^"?time\b.*\n"?[\d-]{10} (\d\d):(\d\d):00"?,', sheet.opening)
    if seconds and first and (int(first[1]) * 3600 + int(first[2]) * 60 + seconds) % 86400 == 0:
        table.notes.append(
            f"{table.name}: the first stamp is midnight in {zone_name(seconds / 3600)} written in "
            "UTC, so the stamps were moved from UTC to that zone."
        )
        table.stamps_behind_minutes = round(seconds / 60)
    light = table.holding("ghi", "dni", "dhi", "plane")
    means = [column for column in light if "_instant" not in column.name]
    table.sun_steps = -0.5 if means else 0.0
    table.columns = [c for c in table.columns if not means or c in means or c not in light]
    return table


def _as_csv(sheet: Sheet) -> Sheet:
    """A JSON reply in the layout of the service's CSV."""
    try:
        reply = json.loads(sheet.content.rstrip(b"`\n "))
        reply, *others = reply if isinstance(reply, list) else [reply]
        step = "hourly" if "hourly" in reply else "minutely_15"
        facts = pd.DataFrame([reply], columns=["latitude", "longitude", "utc_offset_seconds"])
        table = pd.DataFrame(reply[step]).set_index("time")
        table.columns = [f"{name} ({reply[f'{step}_units'][name]})" for name in table]
    except (*common.PVLIB_ERRORS, RecursionError):
        raise InputError(
            f"{sheet.name} is from Open-Meteo, but is damaged or has no hourly values."
        ) from None
    if others:
        raise InputError(f"{sheet.name} holds {len(others) + 1} points. Download one at a time.")
    text = facts.to_csv(index=False, lineterminator="\n") + table.to_csv(lineterminator="\n")
    return replace(sheet, content=text.encode())
