"""Prediction models. Pure functions of arrays, with margins in dB and outages in %."""
