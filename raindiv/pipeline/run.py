"""One run of a campaign, on one screen. `--direct` calls these steps in turn, and the flows make each a task."""

from raindiv.pipeline import steps
from raindiv.pipeline.handover import Report, Run, Runner


def run_steps(run: Run, step: Runner) -> Report:
    """Every step may be repeated, and does only what is left to do."""
    found = step(steps.find_files, run)
    gauges = step(steps.read_gauges, run, found)
    beacons = step(steps.read_beacons, run, found)

    rain = step(steps.fit_rain, run, gauges)
    days = step(steps.extract_attenuation, run, beacons, gauges, found.side)
    measured = step(steps.count_distributions, run, days, gauges, rain, found.side)

    fit = step(steps.calibrate, run, measured, rain)
    predicted = step(steps.predict, run, rain, fit, measured)
    scores = step(steps.compare, run, measured, predicted, rain, fit)

    step(steps.tidy_store, run, gauges, beacons, days, measured)
    outputs = [found, gauges, beacons, rain, days, measured, fit, predicted, scores]
    return step(steps.report, run, found, rain, measured, fit, outputs)
