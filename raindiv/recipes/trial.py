"""How one of several readings is chosen: by what the header says for each, and by what the values say.

The rule is raindiv's own, and `Proposal.decide` states it. The package's docstring has the terms and an example.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from itertools import zip_longest
from typing import Any, Generic, NamedTuple, TypeVar

from raindiv.campaign.schema import Reading
from raindiv.messages.errors import DataError
from raindiv.messages.notices import Code
from raindiv.readers.readings import Basis, Part

Keys = dict[str, Any]  # some keys of a campaign file's table, with their values
Outcome = Callable[[Keys], str]  # says what reading with some keys would give, as in "43.2 mm, as depth"
Recipe = TypeVar("Recipe", bound=Reading)
MOST_OPTIONS = 30  # in one message


class Support(IntEnum):
    """What the header says for a reading, from the least to the most."""

    OFFERED = 0  # nothing: it is named in a question, but never taken unasked
    ALLOWED = 1  # nothing, but it is taken if the values refute all the better supported ones
    USUAL = 2  # nothing, but it is what most such files hold
    HINTED = 3  # a word in a name
    DECLARED = 4  # plainly stated, so it is taken whatever the values are


class Fit(IntEnum):
    """What the values say of a reading, from the worst to the best."""

    REFUTED = 0  # they cannot be so: it is taken only if it is declared
    ODD = 1  # they are unlikely so: it may be taken, but with a warning
    POSSIBLE = 2  # they settle nothing either way; see `Evidence.is_likely`
    BORNE_OUT = 3  # they show a sign of just this reading, such as a tipping bucket's steps


class Evidence(NamedTuple):
    """A fit, and what was seen in the values. `Evidence()` is no evidence either way."""

    fit: Fit = Fit.POSSIBLE
    text: str = ""

    @property
    def is_likely(self) -> bool:
        """Whether something was seen that makes the reading likely, but is too weak to bear it out."""
        return self.fit is Fit.POSSIBLE and bool(self.text)


class Option(NamedTuple):
    """One way to read a file, with all that speaks for and against it."""

    keys: Keys  # the first is the one on trial, and any others go with it
    support: Support
    ground: str = ""  # what the header says
    evidence: Evidence = Evidence()

    @property
    def fit(self) -> Fit:
        """That of its evidence."""
        return self.evidence.fit

    @property
    def rank(self) -> tuple[Support, Fit]:
        """The higher the better. The header counts first, and the values only part options of equal support."""
        return self.support, self.fit

    @property
    def why(self) -> str:
        """What the header and the values say, as one phrase."""
        return ", and ".join(filter(None, (self.ground, self.evidence.text)))


class QuestionError(DataError):
    """A file can be read in several ways, and the user must add the keys of one.

    `outcomes` say what each of the `options` would give, where that is known.
    """

    def __init__(
        self, problem: str, options: Sequence[Keys], outcomes: Sequence[str] = (), code: Code = "file_refused"
    ):
        super().__init__(choice_text(problem, options, outcomes), code=code)
        self.problem = problem
        self.options = options
        self.outcomes = outcomes
        self.parts: dict[str, Part] = {}  # of the recipe, as far as they were settled

    @property
    def key(self) -> str:
        """The key that is asked for."""
        return next(iter(self.options[0]))

    def with_outcomes(self, outcome: Outcome) -> "QuestionError":
        """The same question, saying what each answer would give."""
        outcomes = [outcome(keys) for keys in self.options[:MOST_OPTIONS]]
        question = QuestionError(self.problem, self.options, outcomes, self.code)
        question.parts = self.parts
        return question


def choice_text(problem: str, options: Sequence[Keys], outcomes: Sequence[str] = ()) -> str:
    """The words of a question, or of a warning that offers the same choice."""
    answers = [
        f"{as_keys(keys)} ({outcome})" if outcome else as_keys(keys)
        for keys, outcome in zip_longest(options[:MOST_OPTIONS], outcomes)
    ]
    if len(options) > MOST_OPTIONS:
        answers.append("...")
    return f"{problem}; add one of: {'; '.join(answers)}"


def as_keys(keys: Mapping[str, Any]) -> str:
    """Keys as a message shows them.

    >>> as_keys({"unit": "tips", "bucket_mm": 0.2})
    'unit = "tips" and bucket_mm = 0.2'
    """
    return " and ".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items())


class Proposal(Generic[Recipe]):
    """A recipe while it is filled in. Each step adds its keys by `decide`, `settle` or `doubt`.

    With `outcome`, a question says what each answer would give. `code` is that of the questions' notices.
    """

    def __init__(self, given: Recipe, outcome: Outcome | None = None, code: Code = "file_refused"):
        self.given = given  # what the user wrote
        self.recipe = given  # that, and the keys that were proposed so far
        self.parts: dict[str, Part] = {}  # each proposed key, with its basis and its ground
        self.doubts: list[str] = []  # warnings for the user
        self.notes: list[str] = []  # what was assumed, and needs no warning
        self.code = code
        self._outcome = outcome

    def is_given(self, key: str) -> bool:
        """Whether the user wrote the key. A default does not count."""
        return key in self.given.model_fields_set and self._given_value(key) not in (None, [])

    def decide(self, options: Sequence[Option]) -> None:
        """Hold the trial of one key, which is the first of each option's keys.

        1. If the user gave the key, it stays. The options only show whether the file fits it.
        2. Else a declared option is chosen, or the best ranked one that the values do not refute. The user is asked
           if there is none, if there is a tie, or if the best is only offered (`_choose`).
        3. The choice is doubted if the values object to it (`_objection`), and else it is settled.
        """
        key = next(iter(options[0].keys))
        options = _best_first(options)
        if self.is_given(key):
            self._check_given(key, options)
            return
        chosen = self._choose(options)
        objection = _objection(chosen, options)
        if objection is None:
            self.settle(_basis_of(chosen), chosen.why, **chosen.keys)
        else:
            warning = self.question(f"{as_keys(chosen.keys)} is taken, but {objection}", options).cause
            self.doubt(warning, **chosen.keys)

    def settle(self, basis: Basis, ground: str, **keys: Any) -> None:
        """Fill in those of the keys that are still open: what the user gave or an earlier step settled stays.

        If the file declares or shows another value than the user gave, it does not fit that key.
        """
        if basis in ("declared", "inferred"):
            for key, value in keys.items():
                if self.is_given(key) and value != self._given_value(key):
                    self._refuse_if_must_fit(key, ground)
        still_open = {key: value for key, value in keys.items() if not self.is_given(key) and key not in self.parts}
        self.recipe = self.recipe.model_copy(update=still_open)
        self.parts |= {key: Part(value=value, basis=basis, ground=ground) for key, value in still_open.items()}

    def doubt(self, warning: str, **keys: Any) -> None:
        """Go on with keys that the user should confirm."""
        self.doubts.append(warning)
        self.settle("doubted", warning, **keys)

    def question(self, problem: str, options: Sequence[Option]) -> QuestionError:
        """The error to raise. It leaves out the readings that nothing speaks for and the values refute."""
        likely = [option for option in options if option.rank != (Support.OFFERED, Fit.REFUTED)]
        shown = likely if len(likely) > 1 else options
        question = QuestionError(problem, [option.keys for option in shown], code=self.code)
        if self._outcome:
            question = question.with_outcomes(self._outcome)
        question.parts = dict(self.parts)
        return question

    def restate(self, ground: str, **keys: Any) -> None:
        """Put what the user gave into other keys, as when `column` names a station and so stands for `select`."""
        self.given = self.given.model_copy(update=keys)
        self.recipe = self.recipe.model_copy(update=keys)
        self.parts |= {key: Part(value=value, basis="given", ground=ground) for key, value in keys.items() if value}

    def draft(self) -> "Proposal[Recipe]":
        """A copy of the keys so far, for a try that may come to nothing. `adopt` takes it back."""
        draft = Proposal(self.given)
        draft.recipe = self.recipe
        draft.parts = dict(self.parts)
        return draft

    def adopt(self, draft: "Proposal[Recipe]") -> None:
        """Go on with the keys of a draft, and add its doubts."""
        self.given = draft.given
        self.recipe = draft.recipe
        self.parts = draft.parts
        self.doubts += draft.doubts

    def _choose(self, options: Sequence[Option]) -> Option:
        """The one option to take, of some that come best first. Raises QuestionError if there is none."""
        declared = [option for option in options if option.support is Support.DECLARED]
        if len(declared) > 1:
            raise self.question(f"{declared[0].ground}, but {declared[1].ground}, and the two disagree", declared)
        if declared:
            return declared[0]

        standing = [option for option in options if option.fit > Fit.REFUTED and option.support > Support.OFFERED]
        if not standing:
            likeliest = options[0]
            problem = likeliest.evidence.text if likeliest.fit is Fit.REFUTED else likeliest.ground
            raise self.question(problem, options)
        if len(standing) > 1 and standing[0].rank == standing[1].rank:
            raise self.question("its header and its values allow more than one reading", options)
        return standing[0]

    def _check_given(self, key: str, options: Sequence[Option]) -> None:
        """A file does not fit a given key if it declares another value, or if its values refute the given one.

        Nor does it fit a given `quantity` if its values bear out only another, which nothing in its header names.
        A depth does not count as such: a rate that is rounded to 0.1 has a bucket's steps too.
        """
        value = self._given_value(key)
        own = next((option for option in options if option.keys[key] == value), None)
        others = [option for option in options if option.keys[key] != value]
        if others and others[0].support is Support.DECLARED:
            self._refuse_if_must_fit(key, others[0].ground)
            return
        if own is None or own.support is Support.DECLARED or own.fit is Fit.BORNE_OUT:
            return
        unnamed = [option for option in others if option.rank == (Support.OFFERED, Fit.BORNE_OUT)]
        if own.fit is Fit.REFUTED:
            self._refuse_if_must_fit(key, own.evidence.text)
        elif unnamed and key == "quantity":
            self._refuse_if_must_fit(key, _in_favour_of(unnamed[0]))

    def _refuse_if_must_fit(self, key: str, ground: str) -> None:
        """A given key overrules a file that speaks against it, unless the user asked that each file must fit it."""
        if key in self.given.must_fit:
            raise DataError(
                f"does not fit its recipe, which has {as_keys({key: self._given_value(key)})}: {ground}. "
                f"`exclude` the file, or take {key} out of `must_fit` to read it so all the same"
            )

    def _given_value(self, key: str) -> Any:
        return getattr(self.given, key)


def _best_first(options: Sequence[Option]) -> list[Option]:
    """In the order of their rank. A reading that is listed twice keeps its better option."""
    by_reading: dict[str, Option] = {}
    for option in sorted(options, key=lambda option: option.rank, reverse=True):
        by_reading.setdefault(repr(option.keys), option)
    return list(by_reading.values())


def _objection(chosen: Option, options: Sequence[Option]) -> str | None:
    """What the values have against the chosen option, if it is enough for a warning.

    A rival is another option that the values bear out. A declared option is doubted only if its values are odd or
    refute it, and it has a rival too. Any other is doubted if its values are odd, or say nothing while it has a rival.
    """
    rivals = [option for option in options if option is not chosen and option.fit is Fit.BORNE_OUT]
    if chosen.support is Support.DECLARED:
        return chosen.evidence.text if chosen.fit <= Fit.ODD and rivals else None
    if chosen.fit is Fit.ODD:
        return chosen.evidence.text
    if chosen.fit is Fit.POSSIBLE and rivals:
        return _in_favour_of(rivals[0])
    return None


def _in_favour_of(rival: Option) -> str:
    return f"with {as_keys(rival.keys)} {rival.evidence.text}"


def _basis_of(chosen: Option) -> Basis:
    """A reading is only assumed if it is the usual one, and nothing in this file shows it."""
    if chosen.support is Support.DECLARED:
        return "declared"
    if chosen.support is Support.USUAL and chosen.fit is not Fit.BORNE_OUT:
        return "assumed"
    return "inferred"
