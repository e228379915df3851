"""From beacon level to excess attenuation. Pure functions of arrays."""
