"""The mechanics that all stages share: the store, cache keys, Dask and Prefect."""
