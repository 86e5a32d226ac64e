"""The Dask cluster of a run, and its workers."""
