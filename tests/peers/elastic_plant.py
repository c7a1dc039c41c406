"""The slider-crank of `rigs/elastic-shaft.toml` in MuJoCo, as separate bodies, under two steps of torque.

The arguments are the shaft's damping and its play, in SI. It prints the motor's and the crank's angle every 10 ms.
"""

import json
import math
import sys

import mujoco

STEP = 4e-6
START = 0.7
CRANK, COUPLER = 0.05, 0.15


def inertial(mass: float, inertia: float) -> str:
    return f'<inertial pos="0 0 0" mass="{mass}" diaginertia="{inertia} {inertia} {inertia}"/>'


def build(damping: float, play: float) -> mujoco.MjModel:
    x, y = CRANK * math.cos(START), CRANK * math.sin(START)
    reach = math.sqrt(COUPLER**2 - y**2)
    return mujoco.MjModel.from_xml_string(f"""
    <mujoco>
      <option timestep="{STEP}" gravity="0 0 0" integrator="RK4"/>
      <worldbody>
        <body><joint name="motor" axis="0 0 1"/>{inertial(1, 9 * 200e-6)}</body>
        <body>
          <joint name="crank" axis="0 0 1" damping="0.004"/>{inertial(1, 1500e-6)}
          <body name="coupler" pos="{x} {y} 0"><joint axis="0 0 1"/>{inertial(1e-5, 1e-8)}</body>
        </body>
        <body name="slider" pos="{x + reach} 0 0"><joint type="slide" axis="1 0 0"/>{inertial(1, 1e-3)}</body>
      </worldbody>
      <equality>
        <connect body1="coupler" body2="slider" anchor="{reach} {-y} 0" solref="2e-5 1" solimp="0.9999 0.9999 0.001"/>
      </equality>
      <tendon>
        <fixed stiffness="27" damping="{damping}" springlength="{-play / 2} {play / 2}">
          <joint joint="motor" coef="1"/><joint joint="crank" coef="-1"/>
        </fixed>
      </tendon>
    </mujoco>""")


def simulate(damping: float, play: float) -> list[list[float]]:
    model = build(damping, play)
    data, angles = mujoco.MjData(model), []
    for sample in range(30):
        data.qfrc_applied[0] = 3 * (0.5 if sample < 15 else -0.4)
        mujoco.mj_step(model, data, round(0.01 / STEP))
        angles.append([START + float(angle) for angle in data.qpos[:2]])
    return angles


if __name__ == "__main__":
    print(json.dumps(simulate(float(sys.argv[1]), float(sys.argv[2]))))
