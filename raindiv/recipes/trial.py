"""How one of several readings is chosen: by what the header says for each, and by what the values say."""

import json
from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from itertools import zip_longest
from typing import Any, Generic, NamedTuple, TypeVar

from raindiv.campaign.schema import Reading
from raindiv.messages.errors import DataError
from raindiv.messages.notices import Code
from raindiv.readers.readings import Basis, Part

Keys = dict[str, Any]
Recipe = TypeVar("Recipe", bound=Reading)
MOST_OPTIONS = 30  # in one message


class Support(IntEnum):
    """What the header says for a reading."""

    OFFERED = 0  # nothing: it is named in a question, but never taken unasked
    ALLOWED = 1  # nothing, but it is taken if the values refute all the others
    USUAL = 2  # nothing, and it is what most such files hold
    HINTED = 3  # a word in a name
    DECLARED = 4  # plainly stated, so it is taken whatever the values are


class Fit(IntEnum):
    """What the values say of a reading."""

    REFUTED = 0
    ODD = 1  # it may be taken, but with a warning
    POSSIBLE = 2
    BORNE_OUT = 3


class Evidence(NamedTuple):
    fit: Fit = Fit.POSSIBLE
    text: str = ""


class Option(NamedTuple):
    keys: Keys  # the first is the one that is on trial
    support: Support
    ground: str = ""  # what the header says
    evidence: Evidence = Evidence()

    @property
    def why(self) -> str:
        return ", and ".join(filter(None, (self.ground, self.evidence.text)))


class QuestionError(DataError):
    """A file can be read in several ways, and the user must add the keys of one."""

    def __init__(
        self, problem: str, options: Sequence[Keys], outcomes: Sequence[str] = (), code: Code = "file_refused"
    ):
        lines = [
            f"{as_keys(keys)} ({outcome})" if outcome else as_keys(keys)
            for keys, outcome in zip_longest(options[:MOST_OPTIONS], outcomes)
        ]
        more = ["..."] if len(options) > MOST_OPTIONS else []
        super().__init__(f"{problem}; add one of: {'; '.join(lines + more)}", code=code)
        self.problem, self.options, self.outcomes = problem, options, outcomes
        self.parts: dict[str, Part] = {}  # of the recipe, as far as they were settled

    def with_outcomes(self, outcome: Callable[[Keys], str]) -> "QuestionError":
        return QuestionError(self.problem, self.options, list(map(outcome, self.options[:MOST_OPTIONS])), self.code)


def as_keys(keys: Mapping[str, Any]) -> str:
    return " and ".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items())


class Proposal(Generic[Recipe]):
    """A recipe as it is filled in. `outcome` says what some keys would give, for the questions."""

    def __init__(self, given: Recipe, outcome: Callable[[Keys], str] | None = None, code: Code = "file_refused"):
        self.given, self.recipe, self._outcome, self.code = given, given, outcome, code
        self.parts: dict[str, Part] = {}
        self.doubts: list[str] = []
        self.notes: list[str] = []

    def is_given(self, key: str) -> bool:
        return key in self.given.model_fields_set and getattr(self.given, key) not in (None, [])

    def settle(self, basis: Basis, ground: str, **keys: Any) -> None:
        """Fill in those of the keys that are still open."""
        for key in filter(self.is_given, keys):
            if basis in ("declared", "inferred") and keys[key] != getattr(self.given, key):
                self._misfit(key, ground)
        found = {key: value for key, value in keys.items() if not self.is_given(key) and key not in self.parts}
        self.recipe = self.recipe.model_copy(update=found)
        self.parts |= {key: Part(value=value, basis=basis, ground=ground) for key, value in found.items()}

    def restate(self, ground: str, **keys: Any) -> None:
        """Put what the user gave into other keys."""
        self.given, self.recipe = self.given.model_copy(update=keys), self.recipe.model_copy(update=keys)
        self.parts |= {key: Part(value=value, basis="given", ground=ground) for key, value in keys.items() if value}

    def so_far(self) -> "Proposal[Recipe]":
        """A copy to go on with, for a try that may come to nothing."""
        other = Proposal(self.given)
        other.recipe, other.parts = self.recipe, dict(self.parts)
        return other

    def take(self, other: "Proposal[Recipe]", only_doubts: bool) -> None:
        self.doubts += other.doubts
        if not only_doubts:
            self.given, self.recipe, self.parts = other.given, other.recipe, other.parts

    def doubt(self, warning: str, **keys: Any) -> None:
        """Go on with keys that the user should confirm."""
        self.doubts.append(warning)
        self.settle("doubted", warning, **keys)

    def decide(self, options: Sequence[Option]) -> None:
        """Take the best supported reading that the values let stand. Warn if they favour another, and ask in a tie."""
        key, options = next(iter(options[0].keys)), _distinct(options)
        if self.is_given(key):
            return self._hold_against(key, options)
        declared = [option for option in options if option.support is Support.DECLARED]
        if len(declared) > 1:
            raise self.question(f"{declared[0].ground}, but {declared[1].ground}, and the two disagree", declared)
        standing = declared or [option for option in options if option.evidence.fit > Fit.REFUTED]
        best = [option for option in standing if _rank(option) == _rank(standing[0])]
        if len(best) != 1 or best[0].support is Support.OFFERED:
            is_tie = len(best) > 1 and best[0].support is not Support.OFFERED
            first = options[0]
            problem = first.evidence.text if first.evidence.fit is Fit.REFUTED else first.ground
            raise self.question("its header and its values allow more than one reading" if is_tie else problem, options)

        chosen, fit = best[0], best[0].evidence.fit
        rivals = [option for option in options if option is not chosen and option.evidence.fit is Fit.BORNE_OUT]
        if (fit <= Fit.ODD and rivals) if declared else (fit is Fit.ODD or (fit is Fit.POSSIBLE and rivals)):
            against = (
                chosen.evidence.text if fit <= Fit.ODD else f"with {as_keys(rivals[0].keys)} {rivals[0].evidence.text}"
            )
            question = self.question(f"{as_keys(chosen.keys)} is taken, but {against}", options)
            self.doubt(question.cause, **chosen.keys)
        else:
            is_shown = chosen.support is not Support.USUAL or fit is Fit.BORNE_OUT
            self.settle("declared" if declared else "inferred" if is_shown else "assumed", chosen.why, **chosen.keys)

    def question(self, problem: str, options: Sequence[Option]) -> QuestionError:
        """It leaves out the readings that nothing speaks for and the values refute."""
        likely = [option for option in options if option.support or option.evidence.fit > Fit.REFUTED]
        offered = [option.keys for option in (likely if len(likely) > 1 else options)]
        question = QuestionError(problem, offered, code=self.code)
        question = question.with_outcomes(self._outcome) if self._outcome else question
        question.parts = dict(self.parts)
        return question

    def _hold_against(self, key: str, options: Sequence[Option]) -> None:
        """A given key does not fit a file that declares another, refutes it, or bears out only an unnamed one."""
        own = next((option for option in options if option.keys[key] == getattr(self.given, key)), None)
        others = [option for option in options if option.keys[key] != getattr(self.given, key)]
        if others and others[0].support is Support.DECLARED:
            self._misfit(key, others[0].ground)
        elif own and own.support is not Support.DECLARED and own.evidence.fit is not Fit.BORNE_OUT:
            shown = [option for option in others if _rank(option) == (Support.OFFERED, Fit.BORNE_OUT)]
            if own.evidence.fit is Fit.REFUTED:
                self._misfit(key, own.evidence.text)
            elif shown and key == "quantity":
                self._misfit(key, f"with {as_keys(shown[0].keys)} {shown[0].evidence.text}")

    def _misfit(self, key: str, ground: str) -> None:
        """A given key overrules the file, unless the user asked that each file must fit it."""
        if key in self.given.must_fit:
            raise DataError(
                f"does not fit its recipe, which has {as_keys({key: getattr(self.given, key)})}: {ground}. "
                f"`exclude` the file, or take {key} out of `must_fit` to read it so all the same"
            )


def _rank(option: Option) -> tuple[Support, Fit]:
    return option.support, option.evidence.fit


def _distinct(options: Sequence[Option]) -> list[Option]:
    """The best first, and each reading once."""
    best_first: dict[str, Option] = {}
    for option in sorted(options, key=_rank, reverse=True):
        best_first.setdefault(repr(option.keys), option)
    return list(best_first.values())
