"""Where and when work runs: threads, processes, Dask and the memory budget. It knows nothing of photos."""
