import numpy as np
import pytest
from repta_kit.solver.blending import Blender
from repta_kit.solver.memory import compile_year
from repta_kit.solver.operation import Operation

import repta_kit as rk
from repta_kit.model import MOST_OUTPUT
from repta_kit.results.design import Design, sizes_of
from repta_kit.solver.control import Control
from repta_kit.solver.dispatch import Dispatch, Terms
from repta_kit.solver.problem import pose
from repta_kit.studies.plans import checked_hours
from tests.cases import fortnight

PLANT, WEATHER = rk.Plant(), fortnight()
PROFILES = WEATHER._profiles(WEATHER.years[0])
UNITS = pose(PLANT).units


def run(electrolyser_mw, tank_nm3, fuel_cell_mw=30):
    sizes = sizes_of(Design(250, 63, electrolyser_mw, tank_nm3, fuel_cell_mw, 0)) / UNITS
    lp = Dispatch(Operation(compile_year(PLANT, *PROFILES)))
    return lp.run(sizes, Terms(0.05, 500), Watch())


def blend_of(one, other):
    output = 0.3 * one.output + 0.7 * other.output
    return output, Blender(pose(PLANT, utilisation=output / MOST_OUTPUT)).offer([[one], [other]])


def test_a_blend_makes_the_output_asked_for_and_passes_the_check():
    output, (blend,) = blend_of(run(150, 4e5), run(150, 8e5))
    design = Design(*blend.sizes * UNITS)
    hours = checked_hours(PLANT, design, *PROFILES, blend)
    assert design.hydrogen_tank_nm3 == pytest.approx(6.8e5)
    assert np.mean(hours["feed_nm3"]) == pytest.approx(output * PLANT.synthesis.rated_feed_nm3)


def test_no_blend_has_part_of_an_electrolyser():
    assert blend_of(run(150, 8e5), run(155, 8e5))[1] is None


def test_no_blend_draws_on_a_run_with_slack():
    short = run(150, 4e5, fuel_cell_mw=0)
    assert short.slack > 0
    assert blend_of(short, run(150, 8e5))[1] is None
