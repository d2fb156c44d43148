"""Nodes to coefficients, orders and stability."""

from geptrkn.methods.description import describe_method, method_names, stability_grid

__all__ = ["describe_method", "method_names", "stability_grid"]
