"""An instrument's whole recipe: the keys that were given, and those proposed for each of its files."""

import json
from collections.abc import Iterable, Mapping
from typing import get_args

from raindiv.campaign.schema import Beacon, Gauge
from raindiv.readers.readings import Basis, Part

_SUREST_FIRST: tuple[Basis, ...] = get_args(Basis)
_NOT_OF_READING = {"files", "exclude", "retired"}


def as_texts(recipe: Mapping[str, Part]) -> list[str]:
    """Each key and its part as one text. Thousands of files share nearly all of these, which a set then holds once."""
    return [json.dumps([key, part["value"], part["basis"], part["ground"]]) for key, part in recipe.items()]


def from_texts(texts: Iterable[str]) -> list[dict[str, Part]]:
    """For each text of `as_texts`, a recipe of that one key."""
    rows = json.loads(f"[{','.join(texts)}]")
    return [{key: Part(value=value, basis=basis, ground=ground)} for key, value, basis, ground in rows]


def whole_recipe(given: Gauge | Beacon, proposed: Iterable[Mapping[str, Part]]) -> dict[str, Part]:
    """Every key that is given or proposed, in the schema's order. Each has the least sure of its files' grounds.

    A key on which the files differ is `varied`, and has the list of its values.
    """
    told = given.model_dump(mode="json", exclude_unset=True, exclude_none=True, exclude=_NOT_OF_READING)
    recipe = {key: Part(value=value, basis="given", ground="") for key, value in told.items()}
    parts_by_key: dict[str, list[Part]] = {}
    for of_one_file in proposed:
        for key, part in of_one_file.items():
            parts_by_key.setdefault(key, []).append(part)
    recipe |= {key: _for_all_files(parts) for key, parts in parts_by_key.items()}
    return {key: recipe[key] for key in type(given).model_fields if key in recipe}


def _for_all_files(parts: list[Part]) -> Part:
    by_spelling = {str(part["value"]): part["value"] for part in parts}  # a value may be a list, so no set holds it
    if len(by_spelling) > 1:
        values = [by_spelling[spelling] for spelling in sorted(by_spelling)]
        return Part(value=values, basis="varied", ground="its files differ in this")
    return min(parts, key=lambda part: (-_SUREST_FIRST.index(part["basis"]), part["ground"]))
