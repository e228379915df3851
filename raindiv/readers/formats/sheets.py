"""xlsx sheets and Parquet tables as text, so that the general reader finds their stamps and columns too."""

import io
import warnings
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from raindiv.messages.errors import DataError
from raindiv.readers import limits
from raindiv.readers.formats.unpack import Member, check_size

_MAX_SHEET_ROWS = 1_048_576  # Excel's own limit
_SHEET_ROWS_A_BLOCK = 100_000
_PARQUET_CELLS_A_BLOCK = 1_000_000


def xlsx_sheets(member: Member) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Each sheet's title and its rows, tab-separated. Line numbers are the sheet's row numbers."""
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles, which do not matter here
        book = openpyxl.load_workbook(member.stream, read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut the sheet short
        yield sheet.title, _sheet_blocks(islice(sheet.iter_rows(values_only=True), _MAX_SHEET_ROWS))


def _sheet_blocks(rows: Iterator[Iterable[Any]]) -> Iterator[bytes]:
    while batch := list(islice(rows, _SHEET_ROWS_A_BLOCK)):
        yield "".join("\t".join(map(_cell, row)) + "\n" for row in batch).encode()


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        value = _to_second(value)
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ", "milliseconds")
    if isinstance(value, time):
        return _to_second(datetime.combine(datetime(2000, 1, 1), value)).time().isoformat("milliseconds")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else " ".join(str(value).replace('"', "").split())


def _to_second(moment: datetime) -> datetime:
    """Spreadsheets add times as fractions of a day, which leaves them a few ms off the second."""
    nearest = (moment + timedelta(milliseconds=500)).replace(microsecond=0)
    return nearest if abs(nearest - moment) <= timedelta(milliseconds=20) else moment


def parquet_blocks(member: Member) -> Iterator[bytes]:
    """The table as CSV. Line numbers count the header as line 1."""
    from pyarrow import csv, parquet

    file = parquet.ParquetFile(member.stream)
    if file.metadata.num_rows > limits.MAX_ROWS:
        raise DataError(f"has over {limits.MAX_ROWS:,} rows; split it into smaller files")
    groups = (file.metadata.row_group(n) for n in range(file.num_row_groups))
    check_size(sum(group.total_byte_size for group in groups), member.packed_bytes)
    rows_a_block = max(1000, _PARQUET_CELLS_A_BLOCK // max(1, file.metadata.num_columns))
    for number, batch in enumerate(file.iter_batches(rows_a_block)):
        text = io.BytesIO()
        csv.write_csv(batch, text, csv.WriteOptions(include_header=number == 0))
        yield text.getvalue()
