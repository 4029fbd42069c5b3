"""A user's file as sheets of UTF-8 text, within the limits."""

from __future__ import annotations

import codecs
import io
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from repta_kit.errors import InputError
from repta_kit.files import StrPath, unreadable
from repta_kit.weather.reading import excel, limits, packed

Source = StrPath | IO[Any]

NETCDF = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
# The edition is the eighth byte. A bulletin's heading may come first.
_GRIB = re.compile(rb"(?s).{0,100}?GRIB...[\x01\x02]")
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass
class Sheet:
    """A text file, or a table as CSV. Lines end in a line feed. NetCDF stays as it is."""

    file: str
    title: str
    content: bytes
    notes: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        """What messages call it."""
        return f"{self.file} (sheet {self.title})" if self.title else self.file

    @property
    def opening(self) -> str:
        """Enough of the start to recognise a format by."""
        return self.content[:8000].decode(errors="ignore").lstrip()


def name_of(source: Source, fallback: str) -> str:
    """The file's name without its folder."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if isinstance(name, str | os.PathLike):
        return re.split(r"[/\\]", os.fsdecode(name))[-1] or fallback
    return fallback


def sheets_of(source: Source, name: str) -> list[Sheet]:
    """Every sheet of a workbook or an archive, or the one of a text file."""
    content = _content(source, name)
    sheets: list[Sheet] = []
    for inner, part in packed.members(content, name) or [(name, content)]:
        sheets += _sheets(part, inner)
        limits.check_bytes(sum(len(sheet.content) for sheet in sheets), f"{name}, unpacked,")
    return sheets


def _sheets(content: bytes, name: str) -> list[Sheet]:
    if content.startswith((packed.ZIP, excel.XLS)):
        return [Sheet(name, title, text) for title, text in excel.as_csv(content, name)]
    if content.startswith(NETCDF):
        return [Sheet(name, "", content)]
    if content.startswith(b"%PDF"):
        raise InputError(f"{name} is a PDF, not weather. Give a CSV, text or xlsx table.")
    if _GRIB.match(content):
        raise InputError(
            f"{name} is a GRIB file, which cannot be read. Download one point as NetCDF or CSV "
            "instead: in the Climate Data Store, choose the data format NetCDF4."
        )
    if content.startswith(b"PAR1"):
        content = packed.parquet_as_csv(content, name)
    content, notes = _utf8(content, name)
    content = content.replace(codecs.BOM_UTF8, b"").rstrip(b"\x1a\x00")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # A hint for Excel, or the fence of a pasted block, would hide a format's first line.
    content = re.sub(rb'\A(?:"?sep=.?"?|```\w*)(?=\n)', b"", content, count=1)
    if not content or content.isspace():
        raise InputError(f"{name} is empty.")
    if b"\x00" in content:
        row = content.count(b"\n", 0, content.index(0)) + 1
        raise InputError(f"{name} is damaged, or is not weather: row {row} has a zero byte.")
    limits.check_rows(content.count(b"\n"), name)
    return [Sheet(name, "", content, notes)]


def _content(source: Source, name: str) -> bytes:
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise InputError(
            f"read_weather takes a path or an open file, not a {type(source).__name__}. "
            "For a DataFrame use Weather(frame), and for bytes use io.BytesIO."
        )
    if isinstance(source, str) and re.match(r"https?://", source):
        raise InputError(f"{source} is a web address. Download the file, and give its path.")
    try:
        if isinstance(source, str | os.PathLike):
            with Path(source).expanduser().open("rb") as file:
                limits.check_bytes(os.fstat(file.fileno()).st_size, name)
                return limits.read_all(file, name)
        if not getattr(source, "seekable", bool)():
            return limits.read_all(source, name)
        # The place is kept, so that the file can be given again with the answer to a question.
        start = source.tell()
        if not isinstance(source, io.TextIOBase):
            limits.check_bytes(source.seek(0, os.SEEK_END) or 0, name)
            source.seek(start)
        content = limits.read_all(source, name)
        if not content:
            source.seek(0)
            content = limits.read_all(source, name)
        source.seek(start)
        return content
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        shown = source if isinstance(source, str | os.PathLike) else name
        raise unreadable(error, name, str(shown)[:300]) from None


def _utf8(content: bytes, name: str) -> tuple[bytes, list[str]]:
    for bom, encoding in _BOMS.items():
        if content.startswith(bom):
            return content.decode(encoding, errors="replace").encode(), []
    start = content[:4000]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:
            return content.decode(encoding, errors="replace").encode(), []
    try:
        content.isascii() or content.decode()
        return content, []
    except UnicodeDecodeError as error:
        # A file that was cut off, or has one stray byte, is UTF-8 all the same.
        text = content[:100_000].decode(errors="replace")
        mostly = len(re.findall(r"[^\x00-\x7f]", text)) > 4 * text.count("\ufffd") > 0
        if mostly or error.start >= len(content) - 3 or content.startswith(codecs.BOM_UTF8):
            return content.decode(errors="replace").encode(), []
    # Accented Latin letters can pair up into one Chinese character, but hardly into a word.
    chinese = re.search(
        r"[\u4e00-\u9fff]{2}|[风光年月日时]", content[:100_000].decode("gb2312", errors="replace")
    )
    encoding, label = ("gb18030", "GBK") if chinese else ("cp1252", "Windows-1252")
    note = f"{name} is not UTF-8, and was read as {label}. That affects its headings only."
    return content.decode(encoding, errors="replace").encode(), [note]
