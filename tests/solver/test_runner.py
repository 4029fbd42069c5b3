import numpy as np

from repta_kit.monitor import Monitor
from tests.solver.posed import USUAL, case, trial

FAR = np.array([5, 20, 9, 5, 2, 6])


def test_going_back_to_an_earlier_design_takes_no_pivots():
    plant = case()
    problem, pivots, outputs = plant.pose(), [], []
    for sizes in USUAL, FAR, USUAL:
        with plant.runner(problem) as runner:
            [[run]] = runner.run([[trial(sizes)]], USUAL, Monitor())
            pivots.append(runner.lps[0][0].lp.smaller.pivots)
        outputs.append(run.totals[0])
    assert pivots[0] + 100 < pivots[1] == pivots[2]
    assert abs(outputs[2] - outputs[0]) < 1e-9 < abs(outputs[1] - outputs[0])
