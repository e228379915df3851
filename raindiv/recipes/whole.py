"""An instrument's whole recipe: the keys that were given, and those proposed for each of its files."""

from collections.abc import Iterable, Mapping
from typing import get_args

from raindiv.campaign.schema import Beacon, Gauge
from raindiv.readers.readings import Basis, Part

_BY_TRUST: tuple[Basis, ...] = get_args(Basis)
_NOT_OF_READING = {"files", "exclude", "retired"}


def whole_recipe(given: Gauge | Beacon, proposed: Iterable[Mapping[str, Part]]) -> dict[str, Part]:
    """In the order of the keys' table. Each has the least sure of its files' grounds, whatever their order.

    A key on which the files differ is `varied`, and has the list of its values.
    """
    told = given.model_dump(mode="json", exclude_unset=True, exclude_none=True, exclude=_NOT_OF_READING)
    recipe = {key: Part(value=value, basis="given", ground="") for key, value in told.items()}
    found: dict[str, list[Part]] = {}
    for parts in proposed:
        for key, part in parts.items():
            found.setdefault(key, []).append(part)
    for key, each in found.items():
        values = [value for _, value in sorted({str(part["value"]): part["value"] for part in each}.items())]
        recipe[key] = min(each, key=lambda part: (-_BY_TRUST.index(part["basis"]), part["ground"]))
        if len(values) > 1:
            recipe[key] = Part(value=values, basis="varied", ground="its files differ in this")
    return {key: recipe[key] for key in type(given).model_fields if key in recipe}
