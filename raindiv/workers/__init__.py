"""Where jobs run: in this process, in local processes or on a dask cluster. It knows nothing of rain."""
