"""The errors that stop work. What the user should know of a result that was made is in `notices`."""

from raindiv.messages.notices import Code


class RaindivError(Exception):
    """A failure whose message is written for the user, and needs no traceback."""

    exit_status = 1


class CampaignError(RaindivError):
    """The campaign file or the call is wrong."""

    exit_status = 2


class DataError(RaindivError):
    """A data file cannot be read. Readers give the cause and the line; whoever opened the file adds its name."""

    def __init__(self, cause: str, line: int | None = None, file: str = "", code: Code = "file_refused") -> None:
        super().__init__(cause, line, file, code)
        self.cause, self.line, self.file, self.code = cause, line, file, code

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.file, f"line {self.line}" if self.line else "") if part)
        return f"{place}: {self.cause}" if place else self.cause

    def in_file(self, file: str) -> "DataError":
        """The same fault, with the name of the file that it is in."""
        return DataError(self.cause, self.line, file, self.code)


class NotApplicableError(RaindivError):
    """A model or a fit gives no number for this case; the message says why."""


class RaindivWarning(UserWarning):
    """How the Python API passes on a notice that needs a look. `code` is the notice's."""

    code = ""
