"""A run from raw files to report. `run` is the whole of it on one screen."""
