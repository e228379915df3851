"""Raw files to time series. One general reader serves gauges and beacons; `table.read_table` is its door."""
