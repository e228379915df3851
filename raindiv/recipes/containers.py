"""The tables in a file, each as text: by the format that its first bytes declare, or by a plug-in that knows it."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

from raindiv.campaign.schema import Reading
from raindiv.messages.errors import DataError
from raindiv.readers.formats import ames, arrays, plugins, sheets
from raindiv.readers.formats.unpack import Member, first_bytes, members, text_blocks
from raindiv.readers.readings import Account
from raindiv.recipes.layout import propose_encoding
from raindiv.recipes.trial import Proposal

_ARRAYS = {"matlab": arrays.matlab_arrays, "hdf5": arrays.hdf5_arrays, "ames": ames.ames_arrays}
_NOT_TEXT = re.compile(rb"[\0-\x08\x0e-\x19]")  # control characters
_SEARCHED_BYTES = 2000


def members_of(path: Path, size: int | None, proposal: Proposal[Reading], account: Account) -> Iterator[Member]:
    """The file itself, or each file in an archive. What a plug-in reads comes as one member of text."""
    given = proposal.given
    for member in members(path, size):
        for name in _plugins_to_try(member, given):
            if (columns := plugins.plugin_arrays(name, path)) is not None:
                proposal.settle("declared", "that plug-in knows the file", format=name)
                text = b"".join(arrays.as_text(columns, given, account.doubts))
                yield Member(str(path), "text", io.BytesIO(text), len(text), plain=True)
                return
        if given.format:
            raise DataError(f'is not in format = "{given.format}"; change that key, or `exclude` the file')
        yield member


def _plugins_to_try(member: Member, given: Reading) -> list[str]:
    """The one that is given. Else all, for a file in no format of raindiv's own that has bytes which text lacks."""
    is_binary = member.format == "text" and member.plain and _NOT_TEXT.search(first_bytes(member)[:_SEARCHED_BYTES])
    if given.format:
        return [given.format]
    return list(plugins.installed()) if is_binary else []


def tables_of(member: Member, proposal: Proposal[Reading], account: Account) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Each table's name, and its text in blocks of whole lines. Binary formats are written out as text."""
    name = Path(member.name).name
    account.encoding = member.format
    if member.format == "text":
        if proposal.recipe.format:  # then it is the text that `members_of` wrote
            account.encoding = "utf-8"
        else:
            propose_encoding(proposal, first_bytes(member))
            account.encoding = proposal.recipe.encoding or ""
        yield name, text_blocks(member, account.encoding)
    elif member.format in _ARRAYS:
        yield name, arrays.as_text(_ARRAYS[member.format](member), proposal.given, account.doubts)
    elif member.format == "xlsx":
        yield from sheets.xlsx_sheets(member)
    else:
        yield name, sheets.parquet_blocks(member)
