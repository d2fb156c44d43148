"""Methods as the API shows them."""

from typing import Any

import numpy as np

from geptrkn.methods.catalogue import ALIASES, METHODS, Method, SciPyMethod, named
from geptrkn.methods.coefficients import coefficients, step_order
from geptrkn.methods.stability import spectral_radius
from geptrkn_common.errors import NotFound

_GRID_POINTS = 61


def method_names() -> list[str]:
    return ["auto", *METHODS, "ode45"]


def describe_method(name: str) -> dict[str, Any]:
    method = _find(name)
    summary = method.summary
    if name == "auto":
        summary = f"{method.name}, handing a stiff problem over to a stiff solver."
    described: dict[str, Any] = {"name": name, "summary": summary}
    if isinstance(method, SciPyMethod):
        return described | {"family": "scipy", "adaptive": True, "order": method.order}
    stages, derived = len(method.nodes), coefficients(method.nodes)
    return described | {
        "family": "eptrk" if method.first_order_form else "geptrkn",
        "adaptive": method.adaptive,
        "stages": stages,
        "order": step_order(method.nodes),
        "stage_order": stages,
        "embedded_order": stages - 1 if method.adaptive else None,
        **{key: getattr(derived, key).tolist() for key in ("c", "A", "B", "b", "d")},
    }


def stability_grid(name: str) -> dict[str, Any]:
    method = _find(name)
    if isinstance(method, SciPyMethod):
        raise NotFound(f"{name} is SciPy's and has no matrix M(z, nu). Ask for a method such as geptrkn10.")
    z, nu = np.linspace(-1.2, 0, _GRID_POINTS), np.linspace(-0.9, 0, _GRID_POINTS)
    radius = spectral_radius(coefficients(method.nodes), z[:, None], nu, method.first_order_form)
    return {"name": name, "z": z.tolist(), "nu": nu.tolist(), "spectral_radius": radius.tolist()}


def _find(name: str) -> Method | SciPyMethod:
    if name not in METHODS and name not in ALIASES:
        raise NotFound(f"There is no method {name[:80]!r}. Choose one of {', '.join(method_names())}.")
    return named(name)
