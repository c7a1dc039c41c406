"""Lets a linkage coast in MuJoCo from the first row of `plan --forces --csv`, and compares every later row.

The rig has no drive and runs its eigenmotion, so the two programs share only the dimensions and the first state.
"""

import cmath
import json
import math
import sys
import tomllib
from typing import Any

import mujoco
import numpy as np
import pandas as pd
from scipy.linalg import null_space

STEP = 2e-6
UNITS = {"mm": 1e-3, "kg": 1.0, "kg*mm^2": 1e-6, "m/s^2": 1.0, "N/mm": 1e3}


def si(text: str) -> float:
    value, unit = text.split()
    return float(value) * UNITS[unit]


def vector(pair: list[str]) -> complex:
    return complex(si(pair[0]), si(pair[1]))


def xyz(point: complex) -> str:
    return f"{point.real!r} {point.imag!r} 0"


def inertial(mass: float, centre: complex, inertia: float) -> str:
    return f'<inertial pos="{xyz(centre)}" mass="{mass}" diaginertia="{inertia} {inertia} {inertia}"/>'


def link(rig: dict[str, Any], name: str, start: complex, end: complex, hinge: complex) -> str:
    """The opening of a body. Every body has the world's coordinates in the first position."""
    heading = (end - start) / abs(end - start)
    centre = start + heading * vector(rig[f"{name}_centre"])
    text = f'<body name="{name}"><joint type="hinge" axis="0 0 1" pos="{xyz(hinge)}"/>'
    text += inertial(si(rig[f"{name}_mass"]), centre, si(rig[f"{name}_inertia"]))
    if weight := rig.get("counterweight", {}).get(name):
        text += f"<body>{inertial(si(weight['mass']), start + heading * vector(weight['at']), 1e-12)}</body>"
    return text


def model_text(rig: dict[str, Any], angle: float) -> tuple[str, complex]:
    pin, coupler = cmath.rect(si(rig["crank"]), angle), si(rig["coupler"])
    if rig["kind"] == "four-bar":
        pivot = vector(rig["rocker_pivot"])
        gap = abs(pivot - pin)
        turn = math.acos((coupler**2 + gap**2 - si(rig["rocker"]) ** 2) / (2 * coupler * gap))
        end = pin + cmath.rect(coupler, cmath.phase(pivot - pin) + turn)
        last = link(rig, "rocker", pivot, end, pivot)
    else:
        offset = si(rig["offset"])
        end = complex(pin.real + math.sqrt(coupler**2 - (pin.imag - offset) ** 2), offset)
        last = f'<body name="slider"><joint type="slide" axis="1 0 0"/>{inertial(si(rig["slider_mass"]), end, 1e-6)}'
    name = "rocker" if rig["kind"] == "four-bar" else "slider"
    text = f"""<mujoco><option timestep="{STEP}" gravity="{xyz(vector(rig["gravity"]))}" jacobian="dense"/>
        <worldbody>{link(rig, "crank", 0j, pin, 0j)}{link(rig, "coupler", pin, end, pin)}</body></body>{last}</body></worldbody>
        <equality><connect body1="coupler" body2="{name}" anchor="{xyz(end)}" solref="{10 * STEP} 1" solimp="0.9999 0.9999 0.001"/></equality>
        </mujoco>"""
    return text, end


def momentum(model: Any, data: Any) -> tuple[complex, float]:
    """Of all moving parts; the angular one about the origin."""
    mujoco.mj_subtreeVel(model, data)
    linear = model.body_subtreemass[0] * data.subtree_linvel[0]
    return complex(*linear[:2]), data.subtree_angmom[0][2] + np.cross(data.subtree_com[0], linear)[2]


def main(rig_file: str, table_file: str) -> None:
    with open(rig_file, "rb") as file:
        rig = tomllib.load(file)["mechanism"]
    rows = pd.read_csv(table_file).to_dict("records")
    start = math.radians(rows[0]["input [deg]"])
    text, end = model_text(rig, start)
    model = mujoco.MjModel.from_xml_string(text)
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    free = null_space(data.efc_J.reshape(-1, model.nv), rcond=1e-9)[:, 0]
    data.qvel[:] = free / free[0] * rows[0]["speed [rad/s]"]
    crank, coupler, last = model.body("crank").id, model.body("coupler").id, model.nbody - 1
    last = int(model.body_rootid[last])
    spring = rig.get("load", {}).get("spring")

    def advance() -> None:
        if spring:
            data.xfrc_applied[last, 0] = -si(spring["rate"]) * (end.real + data.qpos[2] - si(spring["relaxed"]))
        mujoco.mj_step(model, data)

    errors: dict[str, float] = {}
    peaks: dict[str, float] = {}
    for row in rows[1:]:
        while data.time < row["time [s]"] - 1.5 * STEP:
            advance()
        advance()
        before = momentum(model, data)
        angle = start + data.qpos[0]
        advance()
        mujoco.mj_rnePostConstraint(model, data)
        on_parent = [-complex(*force[3:5]) for force in data.cfrc_int]
        closing = -complex(*data.efc_force[:2])
        advance()
        after = momentum(model, data)
        found = {
            "force A0": on_parent[crank],
            "force A": on_parent[coupler],
            "force B": closing,
            "force B0" if rig["kind"] == "four-bar" else "force B.guide": on_parent[last],
            "shaking force": (before[0] - after[0]) / (2 * STEP),
        }
        pairs = {name: (value, complex(row[f"{name} x [N]"], row[f"{name} y [N]"])) for name, value in found.items()}
        pairs["shaking moment"] = ((before[1] - after[1]) / (2 * STEP), row["shaking moment [Nm]"])
        pairs["input"] = (math.degrees(angle), row["input [deg]"])
        for name, (theirs, ours) in pairs.items():
            errors[name] = max(errors.get(name, 0.0), abs(theirs - ours))
            peaks[name] = max(peaks.get(name, 0.0), abs(theirs))
    print(json.dumps({name: errors[name] / peaks[name] for name in errors}))


if __name__ == "__main__":
    main(*sys.argv[1:])
