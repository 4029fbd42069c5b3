"""Open-Meteo's CSV and xlsx downloads."""

from __future__ import annotations

import re
from dataclasses import replace

from repta_kit.weather.reading.formats import common
from repta_kit.weather.reading.layout import find_table
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import Table
from repta_kit.weather.years import zone_name


def read(sheet: Sheet) -> Table | None:
    """One fixed offset from UTC. Irradiance is the mean of the step before its stamp."""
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
    facts = common.labelled(table, "latitude")
    common.locate(table, facts)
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
