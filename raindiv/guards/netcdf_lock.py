"""The netCDF library crashes when two threads call it, so every call in a process holds this lock."""

import threading

NETCDF_LOCK = threading.RLock()
