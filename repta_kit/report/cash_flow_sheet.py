"""The workbook's cash flow: formulas on its own cells, so that the terms can be changed there."""

from __future__ import annotations

import math
import re
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from repta_kit.report.findings.cash_flow import finance_basis
from repta_kit.report.sheet_writer import CENTS, WHOLE, Formula, SheetWriter
from repta_kit.results.cash_flow import MEANINGS, Finance

_RATE = "0.00%"
_EDITABLE = {
    "font": Font(name="Calibri", size=11, color="0000FF"),
    "fill": PatternFill("solid", fgColor="FFF7E0"),
}
# In a formula, {name} is a term's cell, or that column's cell in the same year. {name-} is the
# year before, {name<} all the years before, and {name:} the whole column.
_NAME = re.compile(r"\{(\w+)([-<:]?)\}")
_OPERATING = "{ammonia_sales}+{other_sales}+{running_costs}"
_PROFIT = _OPERATING + "+{residual_value}-{depreciation}"
_EVERY_YEAR = {
    "net": "SUM({investment}:{tax})",
    "equity": "{net}+SUM({loan}:{tax_shield})",
}
_YEAR_0 = _EVERY_YEAR | {"cumulative": "{net}", "loan": "-{debt_share}*{investment}"}
_LATER = _EVERY_YEAR | {
    "ammonia_sales": "{price}*{output}",
    "tax": "-{tax_rate}*MAX(0," + _PROFIT + "-{loss_carried-})",
    "cumulative": "{cumulative-}+{net}",
    "loss_carried": "MAX(0,{loss_carried-}-(" + _PROFIT + "))",
    "interest": "IF({year}<={debt_years},-{debt_rate}*(SUM({loan<})+SUM({principal<})),0)",
    "principal": "IF({year}<={debt_years},PMT({debt_rate},{debt_years},SUM({loan<}))-{interest},0)",
    "tax_shield": "-{tax}-{tax_rate}*MAX(0," + _PROFIT + "+{interest}-{equity_loss_carried-})",
    "equity_loss_carried": "MAX(0,{equity_loss_carried-}-(" + _PROFIT + "+{interest}))",
    "dscr": "IF({interest}+{principal}<0,-("
    + _OPERATING
    + '+{tax}+{tax_shield})/({interest}+{principal}),"")',
}


def add_cash_flow(book: Workbook, money: Finance) -> SheetWriter:
    """The terms, the results and a row a year."""
    table = money.cash_flow.reset_index()
    terms, results = _terms(money), _results(money)
    first = len(terms) + len(results) + 5  # below two headings and two blank rows
    last = first + money.years
    letters = {name: get_column_letter(at) for at, name in enumerate(table, 1)}
    cells = {name: f"$B${row}" for row, name in enumerate(terms, 2)}

    def formula(text: str, value: Any, row: int = first) -> Formula:
        def address(found: re.Match[str]) -> str:
            if found[1] in cells:
                return cells[found[1]]
            at = letters[found[1]]
            spans = {"<": f"{at}${first}:{at}{row - 1}", ":": f"{at}{first}:{at}{last}"}
            return spans.get(found[2], f"{at}{row - len(found[2])}")

        return Formula(_NAME.sub(address, text), value)

    headings = [("Cash flow", 30), ("Value", 16), *[("", 16)] * (len(letters) - 2)]
    sheet = SheetWriter(book, "Cash flow", headings, (0,))
    for name, (label, term, detail) in terms.items():
        sheet.add_figure(label, term, detail, **({} if name == "output" else _EDITABLE))
    sheet.add([None])
    for label, text, (value, number_format), detail in results:
        sheet.add_figure(label, (formula(text, value), number_format), detail)
    sheet.add([None])
    sheet.add_heading(table.columns)
    for year, values in enumerate(table.to_dict("records")):
        texts, row = _LATER if year else _YEAR_0, []
        for name, value in values.items():
            value = None if math.isnan(value) else value
            content = formula(texts[name], value, first + year) if name in texts else value
            row.append((content, "0.00" if name == "dscr" else WHOLE))
        sheet.add(row)
    sheet.add([None])
    for note in (finance_basis(money), *money.notes):
        sheet.add_figure("On the terms as exported", note)
    for name in list(letters)[1:]:
        sheet.add_figure(name, f"{MEANINGS[name]}.")
    return sheet


def _terms(money: Finance) -> dict[str, tuple[str, tuple[float, str], str]]:
    plan = money.plan
    price = f"{plan.plant.currency}/t. Change any shaded cell. With no tax, NPV is 0 at the LCOA."
    years = money.depreciation_years
    span = "each part's lifetime" if years is None else f"{years:g} years"
    terms = {
        "price": ("Price of ammonia", (money.price, CENTS), price),
        "output": ("Output", (plan.output_t, WHOLE), "t a year"),
        "discount_rate": (
            "Discount rate",
            (plan.plant.discount_rate, _RATE),
            "It changes NPV alone. The design and the residual value keep the plan's own rate.",
        ),
        "tax_rate": ("Tax rate", (money.tax_rate, _RATE), f"of profit, depreciated over {span}"),
    }
    debt = {
        "debt_share": ("Debt share", (money.debt_share, _RATE), "of the investment in year 0"),
        "debt_rate": ("Debt rate", (money.debt_rate, _RATE), "a year, in real terms"),
        "debt_years": ("Debt years", (money.debt_years, "0"), f"whole, from 1 to {money.years}"),
    }
    return terms | (debt if money.debt_share else {})


def _results(money: Finance) -> list[tuple[str, str, tuple[float | None, str], str]]:
    def irr(column: str) -> str:
        # The modified rate is a first guess that follows the price.
        guess = f"MIRR({{{column}:}},{{discount_rate}},{{discount_rate}})"
        return f'IFERROR(IRR({{{column}:}},{guess}),"none found")'

    # NPV() takes its first value to be a year away.
    npv = "NPV({discount_rate},{net:})*(1+{discount_rate})"
    several = "Where more than one rate fits, a spreadsheet shows only one."
    results = [
        ("NPV", npv, (money.npv, WHOLE), f"{money.plan.plant.currency}, before any debt"),
        ("IRR", irr("net"), (money.irr, _RATE), several),
    ]
    cover = 'IF(COUNT({dscr:}),MIN({dscr:}),"none")'
    debt = [
        ("Equity IRR", irr("equity"), (money.equity_irr, _RATE), several),
        ("Lowest debt service cover", cover, (money.min_dscr, "0.00"), "times"),
    ]
    return results + (debt if money.debt_share else [])
