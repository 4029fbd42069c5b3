"""The key that anything is cached under: a hash of its inputs, and of the code that computed it.

So a change to the model or the solver can never meet what older code stored, and nobody has a
version to raise by hand.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse as sp

from repta_kit.model.constraints import Constraints
from repta_kit.parts.hourly import HourlyValues, clock_of
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import Plant, values_of
from repta_kit.solver.subproblem import Subproblem
from repta_kit.weather import Weather
from repta_kit.weather.sampling import SampledWeather

_PRESENTATION = ("report", "widgets", "serve", "cli", "_bundled")
"""No number that is stored depends on these folders."""
_LIBRARIES = ("cvxpy", "highspy", "numpy", "pandas", "piqp", "scipy")
_OF_A_SUBPROBLEM = (
    *("steps", "matrix", "sides", "equal", "lower", "upper", "has_lower", "has_upper"),
    *("totals", "offsets", "slack"),
)


def key_of(*inputs: object) -> str:
    """The key of what this code computes from these inputs."""
    return _hash((_CODE, *inputs))


def key_of_cuts(subproblem: Subproblem) -> str:
    """Cuts hold no money, so their key is that of the subproblem's matrices alone."""
    if (key := _of_subproblems.get(subproblem)) is None:
        key = key_of("cuts", [getattr(subproblem, name) for name in _OF_A_SUBPROBLEM])
        _of_subproblems[subproblem] = key
    return key


def key_of_weather(weather: Weather) -> str:
    """The key of all of a weather's years. Its name and notes are in no stored result."""
    if (key := _of_weathers.get(weather)) is None:
        key = key_of([key_of_year(weather, label) for label in weather.years])
        _of_weathers[weather] = key
    return key


def key_of_year(weather: Weather, label: int) -> str:
    """The key of one year's values, its clock and its place in a series of prices."""
    if isinstance(weather, SampledWeather):  # These fix the year, which then need not be drawn.
        return key_of(weather.digest, weather._first_hour, weather.utc_offset_hours, label)
    return key_of(SiteYear.of(weather, label))


def key_of_rules(years: Sequence[Constraints | None]) -> str | None:
    """The key of what the analyst's function returned for each year, or None if there is none."""
    given = [each.fingerprint() for each in years if each is not None]
    return key_of(given) if given else None


def _hash(value: object) -> str:
    digest = hashlib.sha256()
    for piece in _pieces(value):
        digest.update(b"%d " % len(piece))
        digest.update(piece)
    return digest.hexdigest()[:40]


def _pieces(value: object) -> Iterator[bytes]:
    """Bytes that say exactly what a value is. A kind that it does not know is refused."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        yield repr(value).encode()
    elif isinstance(value, bytes):
        yield from (b"bytes", value)
    elif isinstance(value, np.ndarray):
        yield from (f"array {value.dtype.str} {value.shape}".encode(), value.tobytes())
    elif isinstance(value, sp.sparray):
        rows = sp.csr_array(value).sorted_indices()
        yield from _pieces(("sparse", rows.shape, rows.indptr, rows.indices, rows.data))
    elif isinstance(value, Plant):
        yield from _pieces(values_of(value))
    elif is_dataclass(value):
        yield from _pieces({field.name: getattr(value, field.name) for field in fields(value)})
    elif isinstance(value, Mapping):
        yield from _pieces(("mapping", *value.items()))
    elif isinstance(value, HourlyValues):
        yield from _pieces((clock_of(value), np.array(value)))
    elif isinstance(value, tuple | list) and all(type(each) is float for each in value):
        yield from _pieces(np.array(value, dtype=float))  # It may be a price for every hour.
    elif isinstance(value, tuple | list):
        yield b"list %d" % len(value)
        for each in value:
            yield from _pieces(each)
    else:
        raise TypeError(f"A {type(value).__name__} cannot be part of a key.")


def _code() -> str:
    """A hash of the package's source and of its numerical libraries' versions."""
    package = Path(__file__).parents[1]
    names = sorted(path.relative_to(package) for path in package.rglob("*.py"))
    source = {
        name.as_posix(): (package / name).read_bytes()
        for name in names
        if name.parts[0] not in _PRESENTATION and not name.name.startswith(".")
    }
    return _hash((source, [version(library) for library in _LIBRARIES]))


# Read at import, since a file that is edited later is not the code that this process runs.
_CODE = _code()
_of_subproblems: WeakKeyDictionary[Subproblem, str] = WeakKeyDictionary()
_of_weathers: WeakKeyDictionary[Weather, str] = WeakKeyDictionary()
