"""A point on the map, from numbers or from text as maps give it."""

from __future__ import annotations

import re
import unicodedata
from numbers import Real

from repta_kit.errors import InputError

_EXAMPLES = "Write the latitude and then the longitude, as in 42.3, 118.9 or 23°39′S 70°24′W."
_SIGNS = str.maketrans(
    dict.fromkeys("−–—", "-")
    | dict.fromkeys("º˚度", "°")
    | dict.fromkeys("′’‘´分", "'")
    | dict.fromkeys("″”“秒", '"')
)
_CHINESE_SIDES = {"北纬": "N", "南纬": "S", "东经": "E", "西经": "W"}
# Google Maps' pin and then the middle of its view, OpenStreetMap's likewise, and a geo: link.
_LINKS = (
    r"!3d{0}!4d{0}",
    r"[?&]m?lat={0}&m?lon={0}",
    r"[?&](?:q|query|ll)={0}(?:,|%2C)[+ ]?{0}",
    r"/@{0},{0}",
    r"#map=[\d.]+/{0}/{0}",
    r"^geo:{0},{0}",
)
_NUMBER = r"\d{1,3}(?:[.,]\d+)?"
_SIZE = (
    rf"(?P<degrees>{_NUMBER})(?:(?: ?° ?|[ :])(?P<minutes>{_NUMBER})"
    rf"(?:(?: ?' ?|[ :])(?P<seconds>{_NUMBER})(?: ?\")?|(?: ?')?)|(?: ?°)?)"
)
_ANGLE = re.compile(rf"(?P<before>[NSEW]?) ?(?P<sign>[-+]?){_SIZE} ?(?P<after>[NSEW]?)")


def parse_coordinates(text: str) -> tuple[float, float]:
    """Read a point as maps give it.

    Parameters
    ----------
    text : str
        Decimal degrees, degrees with minutes and seconds, or a link to a map.

    Returns
    -------
    latitude, longitude : float
        In degrees north and east.

    Raises
    ------
    InputError
        If the text is not one point on the globe.

    Examples
    --------
    >>> parse_coordinates("23°39′S 70°24′W")
    (-23.65, -70.4)
    """
    plain = " ".join(unicodedata.normalize("NFKC", str(text)[:2000].translate(_SIGNS)).split())
    for link in _LINKS:
        if found := re.search(link.format(r"(-?\d+(?:\.\d+)?)"), plain, re.I):
            return checked_point(float(found[1]), float(found[2]))
    plain = plain.upper().replace("''", '"').strip("()[] ")
    for word, side in _CHINESE_SIDES.items():
        plain = plain.replace(word, side)
    plain = re.sub(r"\b(NORTH|SOUTH|EAST|WEST)\b", lambda word: word[0][0], plain)
    plain = re.sub(r"^LAT(?:ITUDE)?\b[ :=]*(.*)\b(?:LON|LONG|LONGITUDE|LNG)\b[ :=]*", r"\1", plain)
    # A comma or a space can also stand inside an angle, so every cut is tried.
    points = {
        point
        for cut in re.finditer(r" ?[,;/] ?| |(?<=[NSEW])|(?=[NSEW])", plain[:100])
        if (point := _point(plain[: cut.start()], plain[cut.end() :]))
    }
    if len(points) != 1:
        fault = "can be read as more than one point" if points else "is not a pair of coordinates"
        raise InputError(f"{str(text)[:80]!r} {fault}. {_EXAMPLES}")
    return checked_point(*points.pop())


def checked_point(latitude: float, longitude: float) -> tuple[float, float]:
    """The point as two floats, if it is on the globe."""
    problems = [
        f"The {name} must be a number from -{most} to {most}, in degrees {side}, not {value!r}."
        for name, value, most, side in (
            ("latitude", latitude, 90, "north"),
            ("longitude", longitude, 180, "east"),
        )
        if isinstance(value, bool) or not isinstance(value, Real) or not abs(value) <= most
    ]
    if problems:
        raise InputError(*problems)
    return float(latitude) + 0.0, float(longitude) + 0.0


def _point(first: str, second: str) -> tuple[float, float] | None:
    one, other = _angle(first), _angle(second)
    if one is None or other is None:
        return None
    if one[1] == other[1] == "" or (one[1], other[1]) == ("latitude", "longitude"):
        return one[0], other[0]
    return (other[0], one[0]) if (other[1], one[1]) == ("latitude", "longitude") else None


def _angle(text: str) -> tuple[float, str] | None:
    """Signed degrees, and the axis if a letter names it."""
    if not (match := _ANGLE.fullmatch(text.strip())):
        return None
    side = match["before"] + match["after"]
    parts = [part for part in match.group("degrees", "minutes", "seconds") if part]
    numbers = [float(part.replace(",", ".")) for part in parts]
    # With neither a letter nor a degree sign, "42 18" is two angles.
    unmarked = len(parts) > 1 and not side and not re.search("[°:]", text)
    if unmarked or len(side + match["sign"]) > 1:
        return None
    if not all(map(str.isdigit, parts[:-1])) or max(numbers[1:], default=0) >= 60:
        return None
    size = sum(number / 60**place for place, number in enumerate(numbers))
    axis = "" if not side else "latitude" if side in "NS" else "longitude"
    return (-size if side + match["sign"] in ("-", "S", "W") else size), axis
