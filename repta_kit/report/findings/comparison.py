"""Plans side by side, as text."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from repta_kit.report import flows, record
from repta_kit.report.findings.plan import levelised
from repta_kit.report.phrases import capacity
from repta_kit.report.rounding import MISSING, cost, large, number, percent
from repta_kit.results.plan import Plan
from repta_kit.studies.comparison import costs_in, parts_in, plans_table
from repta_kit.studies.sites import COST


def compare_table(plans: Mapping[str, Plan]) -> pd.DataFrame:
    """Plans side by side, with each amount in its own plan's currency.

    Parameters
    ----------
    plans : dict of str to Plan
        As for `compare`.

    Returns
    -------
    pandas.DataFrame
        Of text, with a column for each plan and a row for each figure.

    Raises
    ------
    InputError
        As `compare` does.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> findings.compare_table({"Base": study.size()}).loc["Cost of ammonia (LCOA)", "Base"]
    '... RMB/t'
    """
    table, columns = plans_table(plans), {}
    for (name, plan), row in zip(plans.items(), table.to_dict("records"), strict=True):
        currency = plan.plant.currency
        cells = [
            ("Cost of ammonia (LCOA)", f"{cost(plan.lcoa)} {currency}/t"),
            ("Investment", f"{large(plan.investment)} {currency}"),
            ("Output", f"{number(plan.output_t)} t a year"),
            ("Utilisation", percent(plan.utilisation, 3)),
            *((each.label, f"{each.value} {each.unit}".strip()) for each in levelised(plan)),
        ]
        if any(each.plant.grid.on for each in plans.values()):
            cells.append(("CO₂ from imports", f"{number(plan.co2_per_t, 2)} t/t"))
        if table["shortfall_mwh"].any():
            cells.append(("Shortfall", f"{number(plan.shortfall_mwh)} MWh a year"))
        cells += [(part.label, capacity(row[part.size_key], part.unit)) for part in parts_in(plans)]
        for part in costs_in(plans):
            amount = row[f"{part}{COST}"]
            text = f"{cost(amount)} {currency}/t" if flows.is_some(abs(amount)) else MISSING
            cells.append((f"Cost: {flows.cost_title(part)}", text))
        about = record.provenance(plan)
        cells += [(label, about[label]) for label in ("Weather", "Study")]
        cells.append(("Status", plan.status.capitalize()))
        labels, columns[str(name)] = zip(*cells, strict=True)
    return pd.DataFrame(columns, pd.Index(labels, name="Figure"))
