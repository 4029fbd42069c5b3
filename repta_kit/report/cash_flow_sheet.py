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
_LENDERS = "{price}*{lender_output_t}+{lender_running}"
_ALLOWANCES = "+{residual_value}-{depreciation}"
_SERVICE = "({interest}+{principal})"


def add_cash_flow(book: Workbook, money: Finance) -> SheetWriter:
    """The terms, the results and a row a year."""
    table = money.cash_flow.reset_index()
    terms, results = _terms(money), _results(money)
    first = len(terms) + len(results) + 5  # below two headings and two blank rows
    last = first + len(table) - 1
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
        sheet.add_figure(label, term, detail, **({} if name == "output_t" else _EDITABLE))
    sheet.add([None])
    for label, text, (value, number_format), detail in results:
        sheet.add_figure(label, (formula(text, value), number_format), detail)
    sheet.add([None])
    sheet.add_heading(table.columns)
    for at, values in enumerate(table.to_dict("records")):
        texts, row = _formulas(money, at, values["year"]), []
        for name, value in values.items():
            value = None if math.isnan(value) else value
            content = formula(texts[name], value, first + at) if name in texts else value
            row.append((content, CENTS if name.endswith(("dscr", "price")) else WHOLE))
        sheet.add(row)
    sheet.add([None])
    for note in (finance_basis(money), *money.notes):
        sheet.add_figure("On the terms as exported", note)
    for name in list(letters)[1:]:
        sheet.add_figure(name, f"{MEANINGS[name]}.")
    return sheet


def _formulas(money: Finance, at: int, year: int) -> dict[str, str]:
    """Those of the table's row number ``at``, counted from 0. Any other cell is a number."""

    def so_far(column: str) -> str:
        """The sum of the years before, whose money inflation has eaten into."""
        if not money.inflation:
            return f"SUM({{{column}<}})"
        return f"SUMPRODUCT({{{column}<}},(1+{{inflation}})^({{year<}}-{{year}}))"

    def carried(column: str) -> str:
        return f"{{{column}-}}" + "/(1+{inflation})" * bool(money.inflation)

    def tax(profit: str, losses: str) -> str:
        return f"{{tax_rate}}*MAX(0,{profit}-{carried(losses)})"

    texts = {
        "net": "SUM({investment}:{tax})",
        "equity": "{net}+SUM({loan}:{tax_shield})",
        "cumulative": "{cumulative-}+{net}" if at else "{net}",
    }
    if year <= 0:
        texts["loan"] = "-{debt_share}*MIN(0,{investment})"
    if not at:
        return texts
    profits = {
        "loss_carried": _OPERATING + _ALLOWANCES,
        "equity_loss_carried": _OPERATING + _ALLOWANCES + "+{interest}",
        "lender_loss_carried": _LENDERS + _ALLOWANCES + "+{interest}",
    }
    taxes = {losses: tax(profit, losses) for losses, profit in profits.items()}
    texts |= {losses: f"MAX(0,{carried(losses)}-({p}))" for losses, p in profits.items()}
    owed = f"({so_far('loan')}+{so_far('principal')})"
    texts |= {
        "tax": f"-{taxes['loss_carried']}",
        "interest": f"IF({{year}}<={{debt_years}},-{{debt_rate}}*{owed},0)",
        "tax_shield": f"-{{tax}}-{taxes['equity_loss_carried']}",
    }
    if year <= 0:
        return texts
    payment = f"PMT({{debt_rate}},{{debt_years}},{so_far('loan')})"
    texts |= {
        "ammonia_sales": "{price}*{output_t}",
        "principal": f"IF({{year}}<={{debt_years}},{payment}-{{interest}},0)",
        "dscr": f'IF({_SERVICE}<0,-({_OPERATING}+{{tax}}+{{tax_shield}})/{_SERVICE},"")',
        "lender_dscr": (
            f'IF({_SERVICE}<0,-({_LENDERS}-{taxes["lender_loss_carried"]})/{_SERVICE},"")'
        ),
    }
    assets = money._assets
    sums = [
        f"{amount!r}*(1+{{inflation}})^({bought}-{{year}})"
        for bought, amount in zip(assets.year, assets.written_off[:, at].tolist(), strict=True)
        if amount
    ]
    return texts | ({"depreciation": "+".join(sums)} if money.inflation and sums else {})


def _terms(money: Finance) -> dict[str, tuple[str, tuple[float, str], str]]:
    plan = money.plan
    price = f"{plan.plant.currency}/t. Change any shaded cell. With no tax, NPV is 0 at the LCOA."
    years = money.depreciation_years
    span = "each part's lifetime" if years is None else f"{years:g} years"
    terms = {
        "price": ("Price of ammonia", (money.mean_price, CENTS), price),
        "output_t": ("Output", (plan.output_t, WHOLE), "t a year"),
        "discount_rate": (
            "Discount rate",
            (plan.plant.discount_rate, _RATE),
            "It changes NPV alone. The design and the residual value keep the plan's own rate.",
        ),
        "tax_rate": ("Tax rate", (money.tax_rate, _RATE), f"of profit, depreciated over {span}"),
    }
    # A price or an output that differs from year to year is a column of the table.
    terms = {name: term for name, term in terms.items() if name not in money.cash_flow}
    if money.inflation:
        terms["inflation"] = "Inflation", (money.inflation, _RATE), "a year. The table stays real."
    share = "of the investment up to year 0"
    if money.target_dscr:
        share += f". It was sized for a cover of {money.target_dscr:g}, on the terms as exported."
    real = "nominal" if money.inflation else "in real terms"
    debt = {
        "debt_share": ("Debt share", (money.debt_share, _RATE), share),
        "debt_rate": ("Debt rate", (money.debt_rate, _RATE), f"a year, {real}"),
        "debt_years": ("Debt years", (money.debt_years, "0"), f"whole, from 1 to {money.years}"),
    }
    return terms | (debt if money.debt_share else {})


def _results(money: Finance) -> list[tuple[str, str, tuple[float | None, str], str]]:
    def irr(column: str) -> str:
        # The modified rate is a first guess that follows the price.
        guess = f"MIRR({{{column}:}},{{discount_rate}},{{discount_rate}})"
        return f'IFERROR(IRR({{{column}:}},{guess}),"none found")'

    # NPV() takes its first value to be a year away.
    building = money.plan.plant.project.build_years
    npv = "NPV({discount_rate},{net:})*(1+{discount_rate})" + f"^{building}" * (building > 1)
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
    if money.lender_output_t:
        at = f"times, at {money.lender_output_t:,.0f} t a year"
        lenders = cover.replace("dscr", "lender_dscr")
        debt.append(("Lowest cover for the lender", lenders, (money.lender_dscr, "0.00"), at))
    return results + (debt if money.debt_share else [])
