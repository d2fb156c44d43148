"""The benchmarks' problems, as requests."""

import math
from itertools import combinations
from typing import Any

Request = dict[str, Any]


def van_der_pol(end: float) -> Request:
    return {
        "equations": ["y'' = mu*(1 - y^2)*y' - y"],
        "parameters": {"mu": 1},
        "initial": {"y": 2, "y'": 0},
        "t_span": [0, end],
    }


def driven_pendulum(end: float) -> Request:
    """Driven to wide swings, but not to chaos, which would leave no error to compare."""
    return {
        "equations": ["y'' = -0.5*y' - sin(y) + 0.9*cos(2/3*t)"],
        "initial": {"y": 0.2, "y'": 0},
        "t_span": [0, end],
    }


def kepler(end: float, eccentricity: float = 0.5) -> Request:
    speed = math.sqrt((1 + eccentricity) / (1 - eccentricity))
    return {
        "equations": ["w = (x^2 + y^2)^(-1.5)", "x'' = -x*w", "y'' = -y*w"],
        "initial": {"x": 1 - eccentricity, "x'": 0, "y": 0, "y'": speed},
        "t_span": [0, end],
    }


def arenstorf() -> Request:
    """One period. The orbit is so unstable that a longer span has no digits left."""
    return {
        "equations": [
            "earth = (1 - m)*((x + m)^2 + y^2)^(-1.5)",
            "moon = m*((x - (1 - m))^2 + y^2)^(-1.5)",
            "x'' = x + 2*y' - earth*(x + m) - moon*(x - (1 - m))",
            "y'' = y - 2*x' - (earth + moon)*y",
        ],
        "parameters": {"m": 0.012277471},
        "initial": {"x": 0.994, "x'": 0, "y": 0, "y'": -2.00158510637908252240537862224},
        "t_span": [0, 17.0652165601579625588917206249],
    }


def _bodies(masses: list[float], places: list[list[float]], speeds: list[list[float]], end: float) -> Request:
    axes, bodies = "xyz"[: len(places[0])], range(len(masses))
    equations = []
    for i, j in combinations(bodies, 2):
        equations += [f"d{axis}{i}_{j} = {axis}{j} - {axis}{i}" for axis in axes]
        equations.append(f"w{i}_{j} = ({' + '.join(f'd{axis}{i}_{j}^2' for axis in axes)})^(-1.5)")
    initial = {}
    for i in bodies:
        for axis, place, speed in zip(axes, places[i], speeds[i], strict=True):
            pairs = [(j, f"{min(i, j)}_{max(i, j)}") for j in bodies if j != i]
            pulls = [f"{'+' if j > i else '-'} {masses[j]!r}*w{pair}*d{axis}{pair}" for j, pair in pairs]
            equations.append(f"{axis}{i}'' = {' '.join(pulls)}")
            initial |= {f"{axis}{i}": place, f"{axis}{i}'": speed}
    return {"equations": equations, "initial": initial, "t_span": [0, end]}


def pleiades() -> Request:
    places = [[3, 3], [3, -3], [-1, 2], [-3, 0], [2, 0], [-2, -4], [2, 4]]
    speeds = [[0, 0], [0, 0], [0, 0], [0, -1.25], [0, 1], [1.75, 0], [-1.5, 0]]
    return _bodies([1, 2, 3, 4, 5, 6, 7], places, speeds, 3)


def outer_solar_system(days: float) -> Request:
    """The Sun and Jupiter to Pluto, in astronomical units and days."""
    gravity = 2.95912208286e-4
    masses = [
        1.00000597682,
        9.54786104043e-4,
        2.85583733151e-4,
        4.37273164546e-5,
        5.17759138449e-5,
        1 / 1.3e8,
    ]
    places = [
        [0, 0, 0],
        [-3.5023653, -3.8169847, -1.5507963],
        [9.0755314, -3.0458353, -1.6483708],
        [8.3101420, -16.2901086, -7.2521278],
        [11.4707666, -25.7294829, -10.8169456],
        [-15.5387357, -25.2225594, -3.1902382],
    ]
    speeds = [
        [0, 0, 0],
        [0.00565429, -0.00412490, -0.00190589],
        [0.00168318, 0.00483525, 0.00192462],
        [0.00354178, 0.00137102, 0.00055029],
        [0.00288930, 0.00114527, 0.00039677],
        [0.00276725, -0.00170702, -0.00136504],
    ]
    return _bodies([gravity * mass for mass in masses], places, speeds, days)


SHORT_RACES: dict[str, Request] = {
    "Van der Pol, t=100": van_der_pol(100),
    "driven pendulum, t=100": driven_pendulum(100),
    "Kepler, t=200": kepler(200),
    "Arenstorf": arenstorf(),
    "Pleiades": pleiades(),
    "outer planets, 2e4 days": outer_solar_system(2e4),
}
RACES = SHORT_RACES | {
    "Van der Pol, t=2000": van_der_pol(2000),
    "driven pendulum, t=2000": driven_pendulum(2000),
    "Kepler, t=1000": kepler(1000),
    "outer planets, 2e5 days": outer_solar_system(2e5),
}
