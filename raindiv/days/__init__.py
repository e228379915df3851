"""The link-day, which is the unit of work: which are stale, the work on one, and their sums."""
