"""The models without beacons: outages, the ranking of combinations, and the source paper rebuilt."""
