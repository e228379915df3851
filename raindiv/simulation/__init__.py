"""A seeded campaign simulator. Everything that it writes is labelled simulated.

`athens.Simulation` is the entry point, and `demo` is the one that `raindiv demo` runs. For each day, `weather` gives
the true rain and attenuation (of showers that `spells` has placed, or the synthesizer's), `instruments` turns them
into what a receiver and a gauge would log, and `athens` writes that as raw files.

A seed stands for its files, so the order of the random draws must not change.
"""
