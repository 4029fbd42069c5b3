import numpy as np
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.results.columns import columns_of

DISPATCH_COLUMNS = tuple(columns_of(rk.Plant()))


@pytest.fixture(scope="session")
def make_plan():
    """Plans with random hours: every digit differs, so a writer that drops or swaps one shows."""

    def make(weather=None, **fields):
        if weather is None:
            frame = rk.site("amarillo").frame.iloc[:336]
            weather = rk.Weather(frame, name="Amarillo", origin="A test.", notes=["First note."])
        index = weather.frame.index
        hours = 20 * np.random.default_rng(1).random((len(index), len(DISPATCH_COLUMNS)))
        usual = {
            "plant": rk.Plant().replace({"battery.capex_per_kwh": 912.5, "wind.max_mw": 400}),
            "design": rk.Design(250, 63, 150, 5e5 / 3, 9.81, 23.1),
            "dispatch": pd.DataFrame(hours, index, list(DISPATCH_COLUMNS)),
            "goal": "least_lcoa",
            "gap": 1e-4 / 3,
            "lower_bound": 1e4 / 3,
            "nominal_lcoa": 1e4 / 2.9,
            "notes": ("Wind rests on its limit.",),
        }
        return rk.Plan(weather=weather, **(usual | fields))

    return make


@pytest.fixture(scope="session")
def worded(make_plan):
    """A plan whose every piece of user's text is the given one."""

    def make(text):
        frame = rk.site("amarillo").frame.iloc[:168]
        weather = rk.Weather(frame, name=text, origin=text, notes=[text])
        return make_plan(weather, plant=rk.Plant(currency=text), notes=(text,))

    return make
