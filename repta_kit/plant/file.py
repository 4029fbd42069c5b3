"""Plant files: TOML text to keys and values, and back."""

from __future__ import annotations

import codecs
import json
import re
import textwrap
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import tomli_w

from repta_kit.errors import InputError
from repta_kit.files import StrPath, unreadable

FORMAT_VERSION = 1
_LARGEST_BYTES = 1_000_000
_LARGEST_WITH_PRICES = 50_000_000
_QUOTED_OR_ODD_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?)|[\xa0\u202f\u3000]""")
_COMMA_NUMBER = re.compile(r"""^\s*([\w."' ]+?)\s*=\s*([-+]?[\d.]*\d(?:,[\d.]+)+)\s*(?:#.*)?$""")


def read(source: StrPath | IO[Any]) -> tuple[str, dict[str, Any]]:
    """The file's name for messages, and its nested values."""
    name = str(getattr(source, "name", "the plant file") if hasattr(source, "read") else source)
    content = _content(source, name)
    most = _LARGEST_WITH_PRICES if "price_per_" in _decode(content[:100_000]) else _LARGEST_BYTES
    if len(content) > most:
        raise InputError(f"{name} is over {most // 10**6} MB, so it is not a plant file.")
    text = re.sub(r"\r+\n?", "\n", _decode(content).lstrip("\ufeff"))
    text = re.sub(r"\A(\s*)```\w*$|^```\s*\Z", r"\1", text, flags=re.M)  # A pasted block's fence.
    # Text pasted from a web page brings spaces that look the same and that TOML refuses.
    text = _QUOTED_OR_ODD_SPACE.sub(lambda match: match[1] or " ", text)
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(*_syntax_problems(name, text, error)) from None
    if not text.strip():
        raise InputError(f"{name} is empty.")
    if "\ufffd" in str(values):
        raise InputError(f"{name} has letters in an unknown code page. Save it as UTF-8.")
    version = values.pop("format_version", FORMAT_VERSION)
    if type(version) not in (int, float) or not version >= 1:
        quotes = ", with no quotes" * isinstance(version, str)
        raise InputError(
            f"{name}: format_version = {version!r} must be a whole number, such as 1{quotes}."
        )
    if version != FORMAT_VERSION:
        raise InputError(
            f"{name} has format_version = {version!r}, and this release reads version "
            f"{FORMAT_VERSION}. Upgrade repta_kit to open it."
        )
    return name, values


def text_of(values: Mapping[str, Any], comments: Mapping[str, str]) -> str:
    """TOML for dotted keys. An unset key is left out, since TOML has no null."""
    lines, section = [f"format_version = {FORMAT_VERSION}"], ""
    for key, value in values.items():
        part, _, name = key.rpartition(".")
        if value is None:
            continue
        if part != section:
            section = part
            table, dot, name_of_line = part.partition(".")
            quoted = tomli_w.dumps({name_of_line: 0}).removesuffix(" = 0\n") if dot else ""
            lines += ["", f"[{table}{dot}{quoted}]"]
        if isinstance(value, tuple | dict):  # tomli_w would give each number a line
            *clock, (_, numbers) = value.items() if isinstance(value, dict) else [("", value)]
            opening = "".join(f"{field} = {json.dumps(each)}, " for field, each in clock)
            before, after = (f"{{ {opening}values = ", " }") if clock else ("", "")
            wrapped = textwrap.fill(json.dumps(numbers)[1:], 100, break_on_hyphens=False)
            inside = f"\n{wrapped}" if "\n" in wrapped or clock else wrapped
            lines += [f"# {comments[key]}", f"{name} = {before}[{inside}{after}"]
            continue
        line = tomli_w.dumps({name: value}).strip()
        lines.append(f"{line:<34} # {comments[key]}" if key in comments else line)
    return "\n".join(lines) + "\n"


def _content(source: StrPath | IO[Any], name: str) -> bytes | str:
    try:
        if hasattr(source, "read"):
            return source.read(_LARGEST_WITH_PRICES + 1)
        with Path(source).expanduser().open("rb") as file:
            return file.read(_LARGEST_WITH_PRICES + 1)
    except TypeError:
        raise InputError(
            f"A plant is loaded from a path or an open file, not a {type(source).__name__}."
        ) from None
    except (OSError, ValueError, RuntimeError) as error:
        raise unreadable(error, name, f"the plant file {name}") from None


def _decode(content: bytes | str) -> str:
    if isinstance(content, str):
        return content
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    # A legacy code page does no harm in a comment, and read() refuses it in a value.
    return content.decode("utf-8", errors="replace")


def _syntax_problems(name: str, text: str, error: BaseException) -> list[str]:
    lines = text.split("\n")
    commas = [
        f"{name}, line {number}: {match[1]} = {match[2]} has a comma. Use a decimal point, "
        "not a decimal comma, and no thousands separator: 0.95, 5000."
        for number, line in enumerate(lines, 1)
        if (match := _COMMA_NUMBER.match(line[:200]))
    ]
    if commas:
        return commas
    place = re.search(r"at line (\d+)", str(error))
    quoted = f" The line reads {lines[int(place[1]) - 1].strip()[:80]!r}." if place else ""
    return [f"{name} is not a valid TOML plant file: {error}.{quoted}"]
