"""`compare`: plans side by side, as a table and as one workbook."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike

import pandas as pd

from repta_kit.errors import InputError
from repta_kit.files import StrPath, write_whole, writing
from repta_kit.plant import PARAMETERS, parameter_table
from repta_kit.report import record
from repta_kit.results.plan import Plan
from repta_kit.studies.comparison import plans_table

_UNITS = (
    "Money is in each row's own currency, and nothing is converted. lcoa and the costs by part are "
    "for a tonne of ammonia, lcoe for a MWh and lcoh for a kg. Output and shortfall are for a year."
)


def compare(plans: Mapping[str, Plan], *, workbook: StrPath | None = None) -> pd.DataFrame:
    """Set plans side by side. Nothing is solved, ranked or converted.

    Parameters
    ----------
    plans : dict of str to Plan
        They may differ in plant, weather and currency.
    workbook : str or path, optional
        Where to write an Excel workbook of the table, with each plan's notes and inputs.

    Returns
    -------
    pandas.DataFrame
        A row a plan, indexed by name in the order given. It has ``status``, ``lcoa``, ``output_t``,
        ``investment``, ``co2_per_t``, ``shortfall_mwh``, ``lcoe``, ``lcoh``, the sizes in use, and
        for each part a column such as ``wind_cost_per_t``, which add up to ``lcoa``. Money is in
        the row's own ``currency``.

    Raises
    ------
    InputError
        If there are no plans, one is not a `Plan`, a name is blank, or the workbook cannot be
        written.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame[:168])
    >>> plants = {"China": rk.Plant(), "Europe": rk.Plant.preset("europe-2025")}
    >>> plans = {name: rk.Study(plant, week).size() for name, plant in plants.items()}
    >>> rk.compare(plans, workbook="scenarios.xlsx")["currency"].to_dict()
    {'China': 'RMB', 'Europe': 'EUR'}
    """
    table = plans_table(plans)
    if workbook is not None:
        if not isinstance(workbook, str | PathLike):
            raise InputError(f'workbook must be a path, such as "plans.xlsx", not {workbook!r}.')
        with writing(workbook):
            content = workbook_bytes(plans)
        write_whole(workbook, content)
    return table


def workbook_bytes(plans: Mapping[str, Plan]) -> bytes:
    """The sheets Scenarios, Notes and Inputs."""
    from repta_kit.report.findings.plan import plan_notes, plan_sentence, proof
    from repta_kit.report.ranking import sheets_bytes

    table = plans_table(plans).rename(index=str).reset_index()
    table.insert(1, "currency", table.pop("currency"))
    notes = [("", "Units", _UNITS)]
    for name, plan in plans.items():
        said = [("In short", f"{plan_sentence(plan)} {proof(plan)}")]
        said += [*record.provenance(plan).items(), *(("Note", note) for note in plan_notes(plan))]
        said += [("The model", limit) for limit in record.limits(plan.plant)]
        notes += [(str(name), *each) for each in said]
    return sheets_bytes(
        {
            "Scenarios": table,
            "Notes": pd.DataFrame(notes, columns=["scenario", "about", "note"]),
            "Inputs": _inputs(plans),
        }
    )


def _inputs(plans: Mapping[str, Plan]) -> pd.DataFrame:
    """A row a parameter and a column a plan. A cell is empty where the plan does not use it."""
    values = [parameter_table(plan.plant)["value"] for plan in plans.values()]
    used = dict.fromkeys(key for each in values for key in each.index)
    keys = dict.fromkeys([*(key for key in PARAMETERS if key in used), *used])
    rows = [["currency", *(plan.plant.currency for plan in plans.values()), "", "Of every price"]]
    for key in keys:
        unit = PARAMETERS[key].unit.replace("{currency}", "currency")
        rows.append([key, *(each.get(key) for each in values), unit, PARAMETERS[key].meaning])
    return pd.DataFrame(rows, columns=["parameter", *map(str, plans), "unit", "meaning"])
