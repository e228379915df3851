"""The result tables: what was measured, what the models predict, and how the two compare."""
