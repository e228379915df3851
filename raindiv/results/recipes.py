"""How each instrument's files were read, as a result table."""

import json
from collections.abc import Mapping
from itertools import chain

from raindiv.campaign.schema import Beacon, Gauge
from raindiv.ingest.raw_files import Holdings
from raindiv.recipes.whole import from_texts, whole_recipe
from raindiv.results.findings import Findings


def add_recipes(sources: Mapping[str, Gauge | Beacon], holdings: Mapping[str, Holdings], findings: Findings) -> None:
    """Each value is spelled as in a campaign file."""
    for name, source in sources.items():
        of_its_files = holdings[name].recipes
        proposed = from_texts(sorted(set(chain.from_iterable(of_its_files))))
        recipe = whole_recipe(source, proposed) if of_its_files else None
        if recipe:
            findings.add(
                "recipes",
                kind="gauge" if isinstance(source, Gauge) else "beacon",
                name=name,
                key=list(recipe),
                value=[json.dumps(part["value"], ensure_ascii=False) for part in recipe.values()],
                basis=[part["basis"] for part in recipe.values()],
                ground=[part["ground"] for part in recipe.values()],
            )
