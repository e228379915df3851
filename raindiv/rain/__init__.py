"""Rain at one site, and at pairs of sites. Pure functions of arrays."""
