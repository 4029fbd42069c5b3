"""Write docs/parameters.md from the parameters' declarations."""

from __future__ import annotations

from pathlib import Path

from repta_kit.parts import LABELS
from repta_kit.parts.parameters import STANDINGS, Parameter
from repta_kit.plant import PARAMETERS
from repta_kit.plant.extras import FIELDS, line_parameter
from repta_kit.plant.presets import ASSUMED, CONVERTED, PRESETS, SOURCES, USD_PER_EUR

PAGE = Path(__file__).resolve().parents[1] / "docs" / "parameters.md"

OPENING = """\
<!-- Written by `python scripts/parameters_page.py`. Change the declarations, not this page. -->

# Parameters

A `Plant` holds every cost and operating parameter. The defaults describe the 100 kt plant of
Yu et al., [arXiv:2303.05971](https://arxiv.org/abs/2303.05971), in RMB.

```python
import repta_kit as rk

plant = rk.Plant.preset("europe-2025").replace({"battery.capex_per_kwh": 250, "wind.max_mw": 200})
plant.save("plant.toml")
assert rk.Plant.load("plant.toml").battery.capex_per_kwh == 250
```

The same keys serve in a [plant file](saving.md#plant-files) and in `repta size --set KEY=VALUE`.

- A share is a fraction: 95% is `0.95`.
- `currency` is a label. Changing it converts no price.
- One `InputError` lists every unknown key, value out of range and minimum above its maximum.

The paper leaves out most of its parameters, so each default has a standing:
"""
LINES = (
    "Any number of [cost lines](model.md#money), each under a name of yours. Income is below zero. "
    'A line needs\nat least one amount, and `plant.replace({"extras.NAME": None})` takes it away.'
)
ABOUT_PRESETS = {
    "europe-2025": """
The table is that for 2025 of [PyPSA's technology-data](https://github.com/PyPSA/technology-data).
The hydrogen tank has no compressor. With one, the same table gives four times as much: 68 EUR/kWh
against 17, or 204 EUR/Nm³. Other keys keep their defaults.
""",
    "usa-2030": f"""
The table is the US one for 2030 of the same project, at commit 634cdc1, in its Moderate scenario
and Market case. Upkeep and lifetimes come from the same rows as the prices. Other keys keep their
defaults, and no tax credit is counted.

- The table gives some rows in euros. They are converted at an assumed {USD_PER_EUR} USD/EUR.
- The assumed prices are those of `europe-2025` at that rate. They are not US tariffs, so set
  your own.
- A Nm³ of hydrogen is taken as 3.00 kWh, and a tonne of ammonia as 5.17 MWh.
- The hydrogen tank has no compressor.
- The table pairs its solar price with a capacity factor of 27.6%. Check that your weather's
  output is for the same kind of kW.
""",
}


def text() -> str:
    """The whole page."""
    standings = [[name, meaning.capitalize()] for name, meaning in STANDINGS.items()]
    blocks = [OPENING.strip(), _table(["Standing", "The default is"], standings)]
    for part, label in {"": "Finance", **LABELS}.items():
        rows = [_row(p) for key, p in PARAMETERS.items() if key.rpartition(".")[0] == part]
        heads = ["Key", "Meaning", "Default", "Unit", "Range", "Standing"]
        blocks += [f"## {label}", _table(heads, rows)]
    lines = (line_parameter(f"extras.NAME.{field}") for field in FIELDS)
    blocks += ["## Your own lines", LINES, _table(heads, [_row(p) for p in lines if p])]
    for name, changes in PRESETS.items():
        if changes:
            rows = [[f"`{key}`", _value(v), _source(name, key)] for key, v in changes.items()]
            blocks += [f"## The `{name}` preset", ABOUT_PRESETS[name].strip()]
            blocks.append(_table(["Key", "Value", "Source"], rows))
    return "\n\n".join(blocks) + "\n"


def _source(preset: str, key: str) -> str:
    if key == "currency":
        return ""
    if key in ASSUMED[preset]:
        return "Assumed"
    row = SOURCES.get(preset, {}).get(key)
    source = f"The table's {row}" if row else "The table"
    return source + "; converted" * (key in CONVERTED.get(preset, ()))


def _row(parameter: Parameter) -> list[str]:
    span = ", ".join(parameter.choices) or f"{_value(parameter.low)} to {_value(parameter.high)}"
    return [
        f"`{parameter.key}`",
        parameter.meaning,
        _value(parameter.default),
        parameter.unit.format(currency="currency"),
        f"{span}, whole" if parameter.integer else span,
        parameter.standing,
    ]


def _value(value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or "none"
    return (
        f"{value:,.12g}"
        if abs(value) < 1e7
        else f"{value:.0e}".replace("e+0", "e").replace("+", "")
    )


def _table(heads: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (heads, ["---"] * len(heads), *rows))


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8", newline="\n")
