import numpy as np
from repta_kit.solver.lanes import open_lanes
from repta_kit.solver.memory import Year

import repta_kit as rk
from repta_kit.solver.control import Control
from repta_kit.solver.dispatch import Terms
from tests.cases import fortnight

NEAR, FAR = np.array([10, 6, 7, 20, 0.7, 0.5]), np.array([5, 20, 9, 5, 2, 6])


def test_going_back_to_an_earlier_design_takes_no_pivots():
    year = Year(rk.Plant(), *fortnight().frame.to_numpy().T)
    pivots, outputs = [], []
    for sizes in NEAR, FAR, NEAR:
        with open_lanes([year], 1) as lanes:
            [[run]] = lanes.run([(sizes, [Terms(0.05, 500)])], NEAR, Watch())
        with year.lanes(1) as [lp]:
            pivots.append(lp.lp.smaller.pivots)
        outputs.append(run.output)
    assert pivots[0] + 100 < pivots[1] == pivots[2]
    assert abs(outputs[2] - outputs[0]) < 1e-9 < abs(outputs[1] - outputs[0])
