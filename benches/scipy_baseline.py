#!/usr/bin/env python3
"""H1 and coherence with pandas and SciPy: the speed baseline of `mechrig measure response`, and a check of its curve.

`write TABLE` simulates an hour of a two-mass drive under noise. `response TABLE CURVE` averages it, and compares the
result with mechrig's CURVE. The imports and the comparison are not timed.
"""

import json
import resource
import sys
import time

import numpy as np
import pandas as pd
from scipy import signal

RATE = 1000
SEGMENT = 10 * RATE


def write(path: str) -> dict[str, float]:
    random = np.random.default_rng(1)
    dip, peak = 2 * np.pi * 16, 2 * np.pi * 25
    numerator = [1 / dip**2, 0.04 / dip, 1]
    denominator = np.polymul([0.005, 0.01], [1 / peak**2, 0.06 / peak, 1])
    torque = 0.2 * random.standard_normal(3600 * RATE)
    speed = signal.lfilter(*signal.bilinear(numerator, denominator, RATE), torque)
    speed += 0.01 * random.standard_normal(len(speed))
    columns = np.column_stack([np.arange(len(speed)) / RATE, torque, speed])
    header = "time [s],torque [Nm],speed [rad/s]"
    np.savetxt(path, columns, fmt="%.3f,%.6f,%.6f", header=header, comments="")
    return {"rows": len(speed)}


def response(path: str, curve: str) -> dict[str, float]:
    began = time.perf_counter()
    table = pd.read_csv(path, usecols=["torque [Nm]", "speed [rad/s]"])
    torque, speed = table["torque [Nm]"].to_numpy(), table["speed [rad/s]"].to_numpy()
    cross = signal.csd(torque, speed, RATE, nperseg=SEGMENT)[1][1:]
    inputs = signal.welch(torque, RATE, nperseg=SEGMENT)[1][1:]
    outputs = signal.welch(speed, RATE, nperseg=SEGMENT)[1][1:]
    h1, coherence = cross / inputs, np.abs(cross) ** 2 / (inputs * outputs)
    wall = time.perf_counter() - began
    ours = pd.read_csv(curve).to_numpy()
    our_h1 = 10 ** (ours[:, 1] / 20) * np.exp(1j * np.radians(ours[:, 2]))
    differences = [np.abs(our_h1 / h1 - 1), np.abs(ours[:, 3] - coherence)]
    return {
        "wall_s": wall,
        "peak_memory_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "largest_difference": float(np.max(differences)),
    }


if __name__ == "__main__":
    if sys.argv[1] == "write":
        print(json.dumps(write(sys.argv[2])))
    else:
        print(json.dumps(response(sys.argv[2], sys.argv[3])))
