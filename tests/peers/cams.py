"""Reads mechrig's cam drawings with ezdxf, and analyses them by methods that share nothing with the designer's."""

import json
import sys
import tomllib
from typing import Any

import ezdxf
import numpy as np
from ezdxf import units
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq, minimize_scalar
from scipy.spatial import ConvexHull

Points = NDArray[np.complex128]


def outline(path: str, layer: str) -> Points:
    line: Any = ezdxf.readfile(path).modelspace().query(f'LWPOLYLINE[layer=="{layer}"]')[0]
    return np.array([complex(x, y) for x, y in line.get_points("xy")])


def measure(path: str) -> dict[str, Any]:
    document = ezdxf.readfile(path)
    audit = document.audit()
    found: dict[str, Any] = {"unit": units.unit_name(document.units), "faults": len(audit.errors) + len(audit.fixes)}
    entity: Any
    for entity in document.modelspace():
        layer = found.setdefault(entity.dxf.layer, {})
        if entity.dxftype() == "CIRCLE":
            layer["circle_radius"] = entity.dxf.radius
        elif entity.dxftype() == "LWPOLYLINE":
            layer["closed"] = entity.closed
            layer["max_radius"] = max(np.hypot(x, y) for x, y in entity.get_points("xy"))
    return found


def wrap(path: str, anchor: str, offset: str, side: str, winds: str, last: str) -> dict[str, Any]:
    """The band drawn in at each degree: a taut band is part of the convex hull of the cam and the anchor."""
    cam = outline(path, "CUT")
    cam = cam if side == "left" else cam.conj()
    cam = cam[ConvexHull(np.c_[cam.real, cam.imag]).vertices]
    cam = cam[::-1] if winds == "on" else cam
    edges = abs(np.roll(cam, -1) - cam)
    arcs, lengths, headings = np.cumsum(edges) - edges, [], []
    for degrees in range(int(last) + 1):
        end = float(anchor) * np.exp(-1j * np.radians(degrees))
        points = np.append(cam, end)
        hull = list(ConvexHull(np.c_[points.real, points.imag]).vertices)
        hull = hull[::-1] if winds == "on" else hull
        leaves = hull[hull.index(len(cam)) - 1]
        lengths.append(arcs[leaves] + abs(end - cam[leaves]))
        headings.append(np.angle(end - cam[leaves]))
    length, turned = np.unwrap(lengths, period=edges.sum()), np.unwrap(headings)
    length += float(offset) * turned * (-1 if winds == "on" else 1)
    return {"drawn_mm": list(length - length[0])}


def reverse(path: str, rig: str) -> dict[str, float]:
    """The peak motor torque of rigs/slider-crank.toml at 300 rpm behind each cam alone, from positions only."""
    with open(rig, "rb") as file:
        keys = tomllib.load(file)["mechanism"]

    def value(text: str) -> float:
        return float(text.split()[0])

    crank, lever, link, output = (value(keys[key]) for key in ("input_crank", "lever", "link", "output_crank"))
    inputs = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    harmonics = 1j * np.fft.rfftfreq(len(inputs), 1 / len(inputs))

    def derivative(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.fft.irfft(np.fft.rfft(values) * harmonics * (abs(harmonics) < 120))

    def peak(layer: str, key: str, side: float) -> float:
        points, roller = outline(path, layer), complex(*map(value, keys[key]))
        curve = CubicSpline(np.arange(len(points) + 1), np.append(points, points[0]), bc_type="periodic")

        def clearance(turn: float, pivot: complex) -> float:
            centre = pivot + roller * np.exp(1j * turn)
            near = int(np.argmin(abs(points - centre)))
            step = minimize_scalar(lambda s: abs(curve(near + s) - centre), bounds=(-1, 1), method="bounded")
            outside = np.sign(((centre - curve(near + step.x)) * np.conj(curve(near + step.x, 1))).imag) * -1
            return float(outside * step.fun - side * value(keys["roller_radius"]))

        # The drawing shows the five-bar at the first angle, which says on which branch to start.
        drawn: Any = ezdxf.readfile(path).modelspace().query('LWPOLYLINE[layer=="FIVE_BAR"]')[1]
        turn, angles = float(np.angle(complex(*drawn.get_points("xy")[1]) - crank)), []
        for angle in inputs:
            pivot = crank * np.exp(1j * angle)
            turn = brentq(clearance, turn - 0.06, turn + 0.08, args=(pivot,), xtol=1e-13)
            knee = pivot + lever * np.exp(1j * turn)
            spread = np.arccos((abs(knee) ** 2 + output**2 - link**2) / (2 * abs(knee) * output))
            angles.append(np.angle(knee) + spread - np.radians(value(keys["phase"])))
        phi = np.unwrap(angles)
        slider = 0.05 * np.cos(phi) + np.sqrt(0.15**2 - (0.05 * np.sin(phi)) ** 2)
        energy = 0.5 * (10 * np.pi) ** 2 * (250e-6 * (1 + derivative(phi - inputs)) ** 2 + derivative(slider) ** 2)
        return float(max(abs(derivative(energy))) / 3)

    return {"INNER_CAM": peak("INNER_CAM", "inner_roller", 1), "OUTER_CAM": peak("OUTER_CAM", "outer_roller", -1)}


if __name__ == "__main__":
    commands: dict[str, Any] = {"measure": measure, "wrap": wrap, "reverse": reverse}
    print(json.dumps(commands[sys.argv[1]](*sys.argv[2:])))
