"""What raindiv tells its user when something is wrong: errors that stop work, and notices that do not."""

from dataclasses import dataclass
from typing import Literal


class RaindivError(Exception):
    """A failure whose message is written for the user, and needs no traceback."""

    exit_status = 1


class CampaignError(RaindivError):
    """The campaign file or the call is wrong."""

    exit_status = 2


class DataError(RaindivError):
    """A data file cannot be read. Readers give the cause and the line; whoever opened the file adds its name."""

    def __init__(self, cause: str, line: int | None = None, file: str = "") -> None:
        super().__init__(cause, line, file)
        self.cause, self.line, self.file = cause, line, file

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.file, f"line {self.line}" if self.line else "") if part)
        return f"{place}: {self.cause}" if place else self.cause

    def in_file(self, file: str) -> "DataError":
        return DataError(self.cause, self.line, file)


class NotApplicableError(RaindivError):
    """A model or a fit gives no number for this case; the message says why."""


class RaindivWarning(UserWarning):
    """How the Python API passes on a notice that needs a look."""


@dataclass(frozen=True)
class Notice:
    """Something the user should know about a result.

    `refused` is input that was left out, `warning` needs a look, and `note` records an assumption or a limit.
    """

    kind: Literal["refused", "warning", "note"]
    subject: str
    text: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.text}"


def grouped(notices: list[Notice], kinds: tuple[str, ...]) -> list[tuple[str, str, str]]:
    """Kind, subjects and text, with the notices that say the same of several subjects as one."""
    subjects: dict[tuple[str, str], list[str]] = {}
    for kind in kinds:
        for notice in notices:
            if notice.kind == kind:
                subjects.setdefault((kind, notice.text), []).append(notice.subject)
    return [
        (kind, ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else ""), text)
        for (kind, text), names in subjects.items()
    ]
