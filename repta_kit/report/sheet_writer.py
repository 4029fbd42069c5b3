"""Writing a workbook's sheet. Figures are numbers, and words are never formulas."""

from __future__ import annotations

import io
import math
import re
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from repta_kit.report import record
from repta_kit.report.colours import INK

WHOLE, CENTS, PERCENT = "#,##0", "#,##0.00", "0.0%"
BOLD = Font(name="Calibri", size=11, bold=True)
_HEADING = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
_EMPTY_FORMULA = re.compile(r"<f>([^<]*)</f><v(?: ?/>|></v>)")


@dataclass(frozen=True)
class Formula:
    """One of our own formulas, without its equals sign, and what it comes to, if a number."""

    text: str
    value: float | None


class SheetWriter:
    """A table under a frozen heading. A value is plain, or a pair of it and its number format.

    ``words`` are the places of the columns that hold text. The others are set to the right.
    """

    def __init__(
        self, book: Workbook, title: str, columns: Sequence[tuple[str, int]], words: Sequence[int]
    ) -> None:
        self.sheet = sheet = book.create_sheet(title)
        self._widths = [width for _, width in columns]
        self._words = words
        self._rows = 0
        self._results: dict[str, float | None] = {}
        for number, width in enumerate(self._widths, 1):
            sheet.column_dimensions[get_column_letter(number)].width = width
        sheet.freeze_panes = "B2"
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        self.add_heading(heading or None for heading, _ in columns)

    def add_heading(self, headings: Iterable[str | None]) -> None:
        self.add(headings, font=_HEADING, fill=PatternFill("solid", fgColor=INK.lstrip("#")))

    def add_figure(self, label: str, value: Any, detail: str = "", **style: Any) -> None:
        """A row whose last words run on over the empty cells beside them."""
        figure = self.cell(*(value if isinstance(value, tuple) else (value,)), **style)
        cells = [self.cell(label), figure, *([self.cell(detail)] if detail else [])]
        for cell in cells:
            words = cell.data_type == "s"
            cell.alignment = Alignment("left" if words else "right", indent=int(words))
        self._rows += 1
        self.sheet.append(cells)

    def add(self, values: Iterable[Any], **style: Any) -> None:
        cells = [self.cell(*(v if isinstance(v, tuple) else (v,)), **style) for v in values]
        for place, cell in enumerate(cells):
            side = "left" if place in self._words else "right"
            cell.alignment = Alignment(side, "top", wrap_text=True, indent=int(side == "left"))
        # Not every spreadsheet program grows a row to fit its wrapped text.
        lengths = (len(c.value) if c.data_type == "s" else 1 for c in cells)
        lines = max(math.ceil(n / width) for n, width in zip(lengths, self._widths, strict=False))
        self._rows += 1
        self.sheet.row_dimensions[self._rows].height = min(3 + 15 * max(lines, 1), 400)
        self.sheet.append(cells)

    def add_total(self, values: Iterable[Any]) -> None:
        self.add(values, font=BOLD, border=Border(top=Side("thin")))

    def cell(self, value: Any, number_format: str = "General", **style: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            value = "unknown"
        text = isinstance(value, str)
        if isinstance(value, Formula):
            self._results[escape(value.text, quote=False)] = value.value
            value = f"={value.text}"
        cell = WriteOnlyCell(self.sheet, record.writable(value) if text else value)
        cell.number_format = number_format
        if text:
            # openpyxl takes a leading = for a formula; the prefix holds even if the cell is edited.
            cell.data_type = "s"
            cell.quotePrefix = value.lstrip().startswith(("=", "+", "-", "@"))
        for name, setting in style.items():
            setattr(cell, name, setting)
        return cell

    def with_results(self, saved: bytes) -> bytes:
        """The saved workbook, with each formula's value beside it.

        openpyxl writes none, and then a previewer, Protected View or pandas shows an empty cell.
        """

        def filled(found: re.Match[str]) -> str:
            value = self._results[found[1]]
            return found[0] if value is None else f"<f>{found[1]}</f><v>{float(value)!r}</v>"

        content = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(saved)) as old, zipfile.ZipFile(content, "w") as new:
            for member in old.infolist():
                data = old.read(member)
                if f"/{member.filename}" == self.sheet.path:
                    data = _EMPTY_FORMULA.sub(filled, data.decode()).encode()
                new.writestr(member, data)
        return content.getvalue()
