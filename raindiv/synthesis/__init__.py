"""Seeded series of rain attenuation that keep `rainfield`'s statistics. docs/synthesis.md has the method."""
