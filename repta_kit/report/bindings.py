"""The one place where results get the methods that write them out.

The writers import the results, and not the other way. They load heavy libraries, and wait for use.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from repta_kit.files import StrPath, write_whole, writing
from repta_kit.results.cash_flow import Finance
from repta_kit.results.lifetime import Lifetime
from repta_kit.results.operation import Operation
from repta_kit.results.plan import Plan
from repta_kit.results.reliability import Reliable
from repta_kit.results.saved import save_plan


def save(self: Plan, path: StrPath) -> Path:
    """Write the plan and its inputs to one file, which ``load_plan`` opens.

    Parameters
    ----------
    path : str or path
        A file that is there already is replaced, once the new one is whole.

    Returns
    -------
    pathlib.Path
        The file written. It is a zip of ``plan.json`` and ``hours.csv``.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> plan = rk.Study(rk.Plant(), week).size()
    >>> plan.save("plan.zip").name
    'plan.zip'
    """
    return save_plan(self, path)


def to_excel(self: Plan | Lifetime, path: StrPath, **terms: Any) -> Path:
    """Write a workbook of inputs, sizes, costs, hours, notes and a cash flow in live formulas.

    That of a `Lifetime` has its own cash flow, and a sheet of its years.

    Parameters
    ----------
    path : str or path
        A file that is there already is replaced, once the new one is whole.
    **terms
        The arguments of `Plan.finance`, for the cash flow. ``price`` is by default the one that
        the plan was sized for, or else its LCOA, and no less than zero.

    Returns
    -------
    pathlib.Path
        The file written.

    Raises
    ------
    InputError
        If the file cannot be written, a term is out of range, or the hours overfill a sheet.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> plan = rk.Study(rk.Plant(), week).size()
    >>> plan.to_excel("plan.xlsx", price=4200, tax_rate=0.25).name
    'plan.xlsx'
    """
    from repta_kit.report.workbook import save_workbook

    return save_workbook(self, path, **terms)


def to_html(self: Plan, path: StrPath) -> Path:
    """Write a one-file report that opens offline.

    Parameters
    ----------
    path : str or path
        A file that is there already is replaced, once the new one is whole.

    Returns
    -------
    pathlib.Path
        The file written.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> plan = rk.Study(rk.Plant(), week).size()
    >>> plan.to_html("plan.html").name
    'plan.html'
    """
    from repta_kit.report.html import save_report

    return save_report(self, path)


def _repr_html_(self: Plan) -> str:
    from repta_kit.report.summary import summary_html

    return summary_html(self)


def _finance_html(self: Finance) -> str:
    from repta_kit.report.summary import finance_html

    return finance_html(self)


def _brief_to_excel(self: Operation | Reliable, path: StrPath) -> Path:
    """Write a workbook of the figures, inputs, sizes, hours, and what the operator knew.

    Parameters
    ----------
    path : str or path
        A file that is there already is replaced, once the new one is whole.

    Returns
    -------
    pathlib.Path
        The file written.

    Raises
    ------
    InputError
        If the file cannot be written, or the hours overfill a sheet.

    Examples
    --------
    >>> import repta_kit as rk
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> study.operate(study.size()).to_excel("run.xlsx").name
    'run.xlsx'
    """
    from repta_kit.report.briefs import workbook_bytes

    with writing(path):
        content = workbook_bytes(self)
    return write_whole(path, content)


def _brief_to_html(self: Operation | Reliable, path: StrPath) -> Path:
    """Write a one-file report that opens offline, with what the operator knew.

    Parameters
    ----------
    path : str or path
        A file that is there already is replaced, once the new one is whole.

    Returns
    -------
    pathlib.Path
        The file written.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> import repta_kit as rk
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> study.operate(study.size()).to_html("run.html").name
    'run.html'
    """
    from repta_kit.report.briefs import report_bytes

    return write_whole(path, report_bytes(self))


def _brief_html(self: Operation | Reliable) -> str:
    from repta_kit.report.briefs import notebook_html

    return notebook_html(self)


_OF_BRIEFS = {"to_excel": _brief_to_excel, "to_html": _brief_to_html, "_repr_html_": _brief_html}
for _kind in Operation, Reliable:
    for _name, _bound in _OF_BRIEFS.items():
        setattr(_kind, _name, _bound)
Finance._repr_html_ = _finance_html  # type: ignore[attr-defined]
Lifetime.to_excel = to_excel  # type: ignore[method-assign]
for _method in save, to_excel, to_html, _repr_html_:
    setattr(Plan, _method.__name__, _method)
