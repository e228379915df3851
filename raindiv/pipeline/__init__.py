"""A run from raw files to report. `steps` is the whole of it on one screen."""
