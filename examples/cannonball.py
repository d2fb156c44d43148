"""A throw with air drag, stopped by an event and plotted, with no server: python examples/cannonball.py"""

import geptrkn

result = geptrkn.solve(
    """
    speed = hypot(x', y')
    x'' = -k speed x'
    y'' = -k speed y' - g
    """,
    initial={"x": 0, "y": 0, "x'": "v*cos(pi/4)", "y'": "v*sin(pi/4)"},
    parameters={"g": 9.81, "k": 0.002, "v": 100},
    t_span=(0, 20),
    events=[{"name": "landing", "when": "y", "direction": "falling", "stop": True}],
)
landing = result.events[0]
print(f"It lands {landing.state['x']:.4f} m away after {landing.t:.4f} s.")
result.plot("y", against="x").figure.savefig("cannonball.png")
