"""Packages that only some users need."""

from importlib.util import find_spec


def require_plot_extra(package: str) -> None:
    if find_spec(package) is None:
        raise ModuleNotFoundError(
            f"This needs {package}, which geptrkn's `plot` extra brings. Run: pip install {package}",
            name=package,
        )
