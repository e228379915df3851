"""Where a file holds several series, say what each would give, so that the user need not take the first."""

from collections.abc import Callable

import numpy as np

from raindiv.campaign.schema import Gauge, Reading
from raindiv.errors import DataError
from raindiv.readers.columns import MOST_OPTIONS, ChoiceError, kind_of
from raindiv.readers.readings import Kind, Readings
from raindiv.recipes.gauge import rain_outcome


def with_outcomes(
    choice: ChoiceError, settings: Reading, read: Callable[[Reading], Readings], kind: Kind | None
) -> ChoiceError:
    """The same question, with each option's outcome. `read` reads the file under other settings."""
    outcomes = []
    for option in choice.options[:MOST_OPTIONS]:
        try:
            outcomes.append(_outcome(read(settings.model_copy(update={choice.key: option})), kind))
        except DataError:
            outcomes.append("")
    return ChoiceError(choice.problem, choice.key, choice.options, outcomes)


def _outcome(readings: Readings, kind: Kind | None) -> str:
    known = readings.value[~np.isnan(readings.value)]
    if not len(known):
        return "empty"
    spread = f"values from {known.min():g} to {known.max():g}"
    if (kind or kind_of(readings)) == "beacon":
        return spread
    return rain_outcome([readings], Gauge(files=["*"]), {})
