#!/usr/bin/env python3
"""What `mechrig compare` does to a run, done with pandas and NumPy: the speed baseline, and a check of its figures.

Needs `pip install pandas numpy`. It takes a run of `rigs/flying-carrier.toml` or `rigs/slider-crank.toml`, reads only
the columns that it needs, and gives the RMS and the largest residual: no band, verdict or diagnosis. The imports are
not timed.
"""

import json
import resource
import sys
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd


def millimetres(text: str) -> float:
    return float(text.removesuffix("mm"))


def output(mechanism: dict[str, Any], angle: np.ndarray) -> np.ndarray:
    """The closed form of the two mechanisms, in millimetres."""
    crank, coupler = millimetres(mechanism["crank"]), millimetres(mechanism["coupler"])
    x, y = crank * np.cos(angle), crank * np.sin(angle)
    if mechanism["kind"] == "slider-crank":
        return x + np.sqrt(coupler**2 - y**2) - (coupler - crank)
    rocker = millimetres(mechanism["rocker"])
    pivot_x, pivot_y = map(millimetres, mechanism["rocker_pivot"])
    dx, dy = pivot_x - x, pivot_y - y
    squared = dx**2 + dy**2
    along = (coupler**2 - rocker**2 + squared) / (2 * squared)
    left = np.sqrt(coupler**2 / squared - along**2) * (1 if mechanism["branch"] == "left" else -1)
    return x + along * dx - left * dy


def compare(run: Path) -> dict[str, Any]:
    rig = tomllib.loads((run / "rig.toml").read_text())
    drive, sensor = (
        f"drive.{next(iter(rig['drive']))}",
        f"sensor.{next(iter(rig['sensor']))}",
    )
    angle_column, value_column = f"{drive}.input [deg]", f"{sensor}.value [mm]"
    columns = [angle_column, value_column]
    polled = next(iter(rig["sensor"].values()))["protocol"] != "cia406"
    if polled:
        columns += [
            "time [s]",
            *(f"{device}.{end} [us]" for device in (drive, sensor) for end in ("from", "to")),
        ]
    table = pd.read_csv(run / "samples.csv", usecols=columns, dtype=np.float64)
    angle, value = (
        np.radians(table[angle_column].to_numpy()),
        table[value_column].to_numpy(),
    )

    def instant(device: str) -> np.ndarray:
        return (table["time [s]"] + 0.5e-6 * (table[f"{device}.from [us]"] + table[f"{device}.to [us]"])).to_numpy()

    known, read = ~np.isnan(angle), ~np.isnan(value)
    if polled:
        angle, value = (
            np.interp(instant(sensor)[read], instant(drive)[known], angle[known]),
            value[read],
        )
    else:
        angle, value = angle[known & read], value[known & read]
    residual = value - output(rig["mechanism"], angle)
    return {
        "samples": len(residual),
        "rms": np.sqrt(np.mean(residual**2)),
        "max": np.abs(residual).max(),
        "unit": "mm",
    }


if __name__ == "__main__":
    wall, cpu = time.perf_counter(), time.process_time()
    result = compare(Path(sys.argv[1]))
    result["wall_s"], result["cpu_s"] = (
        time.perf_counter() - wall,
        time.process_time() - cpu,
    )
    result["peak_memory_mb"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps(result))
