"""Measured statistics, from counts that each day leaves and that add up exactly. Pure functions of arrays."""
