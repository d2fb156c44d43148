"""Ready requests by name."""

from typing import Any

EXAMPLES: dict[str, dict[str, Any]] = {
    "VAND": {
        "equations": ["y'' = mu*(1 - y^2)*y' - y"],
        "initial": {"y": 2, "y'": 0},
        "parameters": {"mu": 1},
        "t_span": [0, 10],
    },
}
