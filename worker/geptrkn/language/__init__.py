"""Equation text to a checked expression graph."""
