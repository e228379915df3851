"""What all layers count and measure in: arrays, days, time zones, units, time percentages and places."""
