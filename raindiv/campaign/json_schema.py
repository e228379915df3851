"""The campaign file's JSON Schema, by which a TOML editor completes and checks it.

It is made from the model, and describes what users may write, shorthands included. It knows each key's type and
range. Rules that join several keys, and texts such as a zone or a unit, are checked only when the file is loaded.

It is in draft 4, which is the one that Taplo, and so Even Better TOML, documents. Each table is written out in place,
since that draft passes over a description that stands beside a `$ref`.

`raindiv schema > docs/campaign.schema.json` renews the published copy.
"""

import json
from typing import Any

from raindiv.campaign.schema import Campaign

Schema = dict[str, Any]

_DRAFT_4 = "http://json-schema.org/draft-04/schema#"  # a name that validators know, and do not fetch
_EXCLUSIVE_BOUNDS = {"exclusiveMinimum": "minimum", "exclusiveMaximum": "maximum"}


def json_schema() -> Schema:
    """The schema, as JSON's own types."""
    of_the_model = Campaign.model_json_schema()
    tables = of_the_model.pop("$defs")
    heading = {
        "$schema": _DRAFT_4,
        "title": "raindiv campaign file",
        "description": "The sites, links and data files of one campaign.",
    }
    del of_the_model["description"]  # the class's docstring, which is for programmers
    return heading | _for_editors(of_the_model, tables)


def schema_text() -> str:
    """The schema as a file has it. It is ASCII, so that no console's encoding can spoil it."""
    return json.dumps(json_schema(), indent=2) + "\n"


def _for_editors(node: Schema, tables: dict[str, Schema]) -> Schema:
    """A part of pydantic's schema, and all below it, in draft 4 and for TOML. `tables` are what a `$ref` names."""
    node = _in_place(_without_null(node), tables)
    node.pop("title", None)  # which only repeats the key
    node.pop("format", None)  # "path" is none of JSON Schema's
    if node.get("type") == "object":
        node.pop("default", None)
    for exclusive, bound in _EXCLUSIVE_BOUNDS.items():  # a number in later drafts, and a flag in this one
        if exclusive in node:
            node[bound] = node[exclusive]
            node[exclusive] = True

    if "properties" in node:
        node["properties"] = {key: _for_editors(value, tables) for key, value in node["properties"].items()}
    if "anyOf" in node:
        node["anyOf"] = [_for_editors(form, tables) for form in node["anyOf"]]
    for keyword in ("items", "additionalProperties"):
        if isinstance(node.get(keyword), dict):
            node[keyword] = _for_editors(node[keyword], tables)
    return dict(sorted(node.items()))


def _without_null(node: Schema) -> Schema:
    """TOML has no null: an optional key is just left out."""
    node = {keyword: value for keyword, value in node.items() if value is not None}
    forms = [form for form in node.pop("anyOf", ()) if form != {"type": "null"}]
    if len(forms) == 1:
        return dict(forms[0]) | node
    return node | {"anyOf": forms} if forms else node


def _in_place(node: Schema, tables: dict[str, Schema]) -> Schema:
    """With the table that it refers to written out. The key's own description wins over the table's."""
    if "$ref" not in node:
        return node
    own = dict(node)
    name = own.pop("$ref").removeprefix("#/$defs/")
    return tables[name] | own
