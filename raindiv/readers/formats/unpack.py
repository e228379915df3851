"""Open a raw file, whatever it is packed in, and give its text as UTF-8 in blocks of whole lines."""

import codecs
import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO, Literal, cast

from raindiv.messages.errors import DataError
from raindiv.readers import limits

Format = Literal["text", "xlsx", "netcdf", "hdf5", "parquet", "matlab", "ames"]

_BLOCK_BYTES = 16 * 2**20
_MAGIC: dict[bytes, Format] = {
    rb"CDF[\x01\x02\x05]": "netcdf",
    rb"\x89HDF|MATLAB 7\.3": "hdf5",  # as netCDF-4 is
    rb"MATLAB 5\.0": "matlab",
    rb"PAR1": "parquet",
    rb"PK\x03\x04": "xlsx",
    # The number of header lines and a format's index, then a line with the author's name.
    rb" *\d\d+[ ,\t]+(10[012]|2[013][16]|[34]01)[01](,\s*V\w+)?\s*(\{.*)?[\r\n]+\s*[^\d\s]": "ames",
}
_MAGIC_BYTES = 200
_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_ENCRYPTED = 1  # a bit of a zip entry's flags
_BOMS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


@dataclass(frozen=True)
class Member:
    """A file, or one of the files in an archive."""

    name: str
    format: Format
    stream: IO[bytes]
    packed_bytes: int
    plain: bool = False  # not packed, so `packed_bytes` is all there is to read
    in_archive: bool = False


def members(path: Path, size: int | None = None) -> Iterator[Member]:
    """The files to read. Formats are told by their first bytes, never by their names.

    Plain text is read up to `size` bytes, so what a logger appends meanwhile waits for the next run.
    """
    size = path.stat().st_size if size is None else size
    if size > limits.MAX_BYTES:
        raise DataError(limits.TOO_LARGE)
    with path.open("rb") as file:
        magic = file.read(_MAGIC_BYTES)
        file.seek(0)
        if magic.startswith(_GZIP):
            with gzip.open(file) as stream:
                yield _packed(str(path), cast(IO[bytes], stream), size)
        elif magic.startswith(_OLD_OFFICE):
            raise DataError("this is an old or encrypted Excel file; save it as .xlsx or .csv")
        elif magic.startswith(_ZIP):
            yield from _archive(file, path, size)
        else:
            yield Member(str(path), _format_of(magic), file, size, plain=True)


def _format_of(magic: bytes) -> Format:
    return next((form for pattern, form in _MAGIC.items() if re.match(pattern, magic)), "text")


def check_size(unpacked_bytes: int, packed_bytes: int) -> None:
    """Refuse a file that is too large, or that unpacks to far more than real data does."""
    if unpacked_bytes > limits.MAX_BYTES:
        raise DataError(limits.TOO_LARGE)
    if unpacked_bytes > max(2 * _BLOCK_BYTES, limits.MAX_PACKING_RATIO * packed_bytes):
        raise DataError(
            f"unpacks to over {limits.MAX_PACKING_RATIO} times its size, which no logger's file does; "
            "if it is real, unpack it yourself"
        )


def _archive(file: IO[bytes], path: Path, size: int) -> Iterator[Member]:
    with zipfile.ZipFile(file) as archive:
        check_size(sum(entry.file_size for entry in archive.infolist()), size)
        if "xl/workbook.xml" in archive.namelist():
            yield Member(str(path), "xlsx", file, size)
            return
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            is_hidden = any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(entry.filename).parts)
            if entry.is_dir() or is_hidden:
                continue
            if entry.flag_bits & _ENCRYPTED:
                raise DataError("the archive has a password; unpack it yourself")
            with archive.open(entry) as stream:
                yield replace(_packed(f"{path}/{entry.filename}", stream, entry.compress_size), in_archive=True)


def _packed(name: str, stream: IO[bytes], packed_bytes: int) -> Member:
    form = _format_of(stream.read(_MAGIC_BYTES))
    stream.seek(0)
    if form == "text":
        return Member(name, form, stream, packed_bytes)
    whole = io.BytesIO()
    while block := stream.read(_BLOCK_BYTES):
        whole.write(block)
        check_size(whole.tell(), packed_bytes)
        if whole.tell() > limits.MAX_BINARY_BYTES:
            raise DataError("is too large to unpack in memory; unpack it yourself")
    whole.seek(0)
    return Member(name, form, whole, packed_bytes)


def first_bytes(member: Member) -> bytes:
    """Enough to tell an encoding by. The member can then be read from its start."""
    head = member.stream.read(65_536)
    member.stream.seek(0)
    return head


def text_blocks(member: Member, encoding: str) -> Iterator[bytes]:
    """The text with LF line ends. Only the last block can end inside a line."""
    return _blocks(_next_block(member, 0), member, encoding)


def _next_block(member: Member, done: int) -> bytes:
    return member.stream.read(min(_BLOCK_BYTES, member.packed_bytes - done) if member.plain else _BLOCK_BYTES)


def detect_encoding(head: bytes) -> str:
    """A byte-order mark decides; then the zero bytes of UTF-16; then UTF-8; then a Greek or a Western code page."""
    for mark, encoding in _BOMS.items():
        if head.startswith(mark):
            return encoding
    start = head[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(start) / 5:  # many zeros, and nearly all in one byte of each two
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Greek words are runs of high bytes; Western ones have an accent here and there.
        if re.search(rb"[\xb6-\xfe]{3}", head):
            return "cp1253"
        return "cp737" if re.search(rb"[\x80-\xaf\xe0-\xf0]{4}", head) else "cp1252"
    return "utf-8"


def _blocks(raw: bytes, member: Member, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    total = lines = 0
    rest = b""  # the unfinished last line of the block before
    while raw:
        total += len(raw)
        check_size(total, member.packed_bytes)
        undecoded, _ = decoder.getstate()
        if encoding == "utf-8" and not undecoded and raw.isascii():
            block = rest + raw
        else:  # without byte-order marks, and with plain blanks for no-break ones
            block = rest + decoder.decode(raw).replace("\ufeff", "").replace("\xa0", " ").encode()
        raw = _next_block(member, total)
        held = b"\r" if raw and block.endswith(b"\r") else b""  # its LF may begin the next block
        if b"\r" in block:
            block = block.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = block.rfind(b"\n") + 1
        if len(block) - end > limits.MAX_LINE_BYTES:
            raise too_long(lines + block.count(b"\n") + 1)
        if raw:
            block, rest = block[:end], block[end:] + held
            lines += block.count(b"\n")
        yield block


def too_long(line: int) -> DataError:
    """The error for a line that is over the limit."""
    return DataError(f"the line is longer than {limits.MAX_LINE_BYTES:,} bytes, so this is no table of readings", line)
