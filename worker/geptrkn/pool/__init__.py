"""Supervised worker processes, here or on a Dask cluster, and the tasks that they run.

The server imports this package, so nothing in it imports the solver until a task runs.
"""
