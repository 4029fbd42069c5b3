"""Archives, compressed files and Parquet, unpacked within the limits."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from repta_kit.errors import InputError
from repta_kit.weather.reading import limits

ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"\xfd7zXZ": lzma}
_STREAMS |= {b"BZh%d" % level: bz2 for level in range(1, 10)}
_NO_TABLE = re.compile(
    r"(?i)(^|/)(\.|__MACOSX|read.?me|licen[cs]e)|(/|\.(pdf|png|jpe?g|html?|xml|md|docx?))$"
)


@contextmanager
def naming_damage(
    name: str, what: str, advice: str = "Download or save it again."
) -> Iterator[None]:
    """A damaged file can fail anywhere in zlib, XML or the library that reads it."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name} is a damaged {what} ({str(error)[:100]}). {advice}") from None


def extra(module: str, wanted: str, name: str) -> Any:
    """A heavy library that is not installed with the package."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{name} needs {module.partition('.')[0]}, which comes with: "
            f"pip install 'repta_kit[{wanted}]'. Or save the table as CSV."
        ) from None


def members(content: bytes, name: str) -> list[tuple[str, bytes]] | None:
    """The names and contents of the files within, or None if this is no archive."""
    with naming_damage(name, "workbook or archive"):
        for start, codec in _STREAMS.items():
            if content.startswith(start):
                with codec.open(io.BytesIO(content)) as file:
                    return [(name, limits.read_all(file, f"{name}, unpacked,"))]
        if not content.startswith(ZIP):
            return None
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if any(re.fullmatch(r"xl/workbook\d*\.xml", path) for path in archive.namelist()):
                return None
            found = [one for one in archive.infolist() if not _NO_TABLE.search(one.filename)]
            # JSON beside a table describes it.
            found = [one for one in found if not one.filename.endswith(".json")] or found
            if not 0 < len(found) <= limits.SHEETS or any(one.flag_bits & 1 for one in found):
                raise InputError(
                    f"{name} is an archive, but not of 1 to {limits.SHEETS} tables with no "
                    "password. Unpack it, or save the table as .xlsx or CSV."
                )
            limits.check_bytes(sum(one.file_size for one in found), f"{name}, unpacked,")
            # Read in parts, zipfile never unpacks more than the size that is declared.
            return [
                (f"{one.filename} in {name}", limits.read_all(archive.open(one), name))
                for one in found
            ]


def parquet_as_csv(content: bytes, name: str) -> bytes:
    """The table as text, so that one reader serves both."""
    parquet = extra("pyarrow.parquet", "parquet", name)
    text = io.BytesIO()
    with naming_damage(name, "Parquet file"):
        facts = (file := parquet.ParquetFile(io.BytesIO(content))).metadata
        limits.check_rows(facts.num_rows, name, facts.num_columns)
        size = sum(facts.row_group(n).total_byte_size for n in range(facts.num_row_groups))
        limits.check_bytes(size, f"{name}, unpacked,")
        for batch in file.iter_batches(2000):
            frame = batch.to_pandas(ignore_metadata=True)
            frame.columns = [re.sub(r"__index_level_\d+__", "", column) for column in frame]
            # A batch of midnights alone would otherwise be written in another form.
            frame.to_csv(
                text, index=False, header=not text.tell(), date_format="%Y-%m-%d %H:%M:%S%z"
            )
            limits.check_bytes(text.tell(), f"{name}, unpacked,")
    return text.getvalue()
