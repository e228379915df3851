"""Two guards that several layers need: on the servers' port, and around the netCDF library."""
