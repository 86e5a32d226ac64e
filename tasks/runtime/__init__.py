"""The mechanics that all stages share. No stage's cache key depends on this package.

A stage's module needs `stage.py`, which says what a stage is, and `context.py`, which says what it can reach while it
runs; `blocks/` serves those that work on whole volumes. The flows bind a stage to a study as a `Job`, whose result goes
into the `store/`. An `Executor` does the computing, either in this process or through `prefect/` on a Dask `cluster/`.
"""
