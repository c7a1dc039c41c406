#!/usr/bin/env python3
"""The time that pylinkage's compiled solver takes for one four-bar pose with its first and second derivatives.

Needs `pip install pylinkage numba`. The linkage is that of `rigs/four-bar.toml`. Prints one JSON object.
Compilation is not timed. `joint_b_mm` lets a caller check that both sides compute the same thing.
"""

import json
import math
import time

from pylinkage.actuators import Crank
from pylinkage.components import Ground
from pylinkage.dyads import RRRDyad
from pylinkage.simulation import Linkage

STEPS_PER_TURN = 360
POSES = 1000 * STEPS_PER_TURN


def four_bar() -> Linkage:
    """The crank turns at 1 rad/s, so velocities and accelerations are derivatives by its angle."""
    crank_pivot, rocker_pivot = Ground(0.0, 0.0), Ground(100.0, 0.0)
    crank = Crank(crank_pivot, 29.511, angular_velocity=math.tau / STEPS_PER_TURN)
    joint = RRRDyad(crank.output, rocker_pivot, 86.307, 54.527, x=96.0, y=-54.0)
    linkage = Linkage([crank_pivot, rocker_pivot, crank, joint])
    linkage.set_input_velocity(crank, 1.0)
    return linkage


def measure() -> dict[str, object]:
    linkage = four_bar()
    after_one_turn = [values[-1, 3].tolist() for values in linkage.step_fast_with_kinematics(STEPS_PER_TURN)]
    times = []
    for _ in range(40):
        start = time.process_time()
        linkage.step_fast_with_kinematics(POSES)
        times.append(time.process_time() - start)
    return {"pose_ns": 1e9 * min(times) / POSES, "poses": POSES, "joint_b_mm": after_one_turn}


if __name__ == "__main__":
    print(json.dumps(measure()))
