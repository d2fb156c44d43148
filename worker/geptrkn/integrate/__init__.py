"""The one stepper, compiled by Numba. It calls f through a pointer, so it serves both engines."""
