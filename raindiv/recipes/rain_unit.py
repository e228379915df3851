"""The unit of a gauge's column: those that its header allows, and what the steps of its values say of each."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from raindiv.quantities.arrays import DAY_S, Floats, quantile
from raindiv.quantities.units import UNIT, RainUnit, parse_unit, plain, unit_of
from raindiv.rain.checks import most_rain_mm
from raindiv.readers.readings import Account
from raindiv.recipes.trial import Evidence, Fit, Option, Support
from raindiv.recipes.words import RAIN, RATE, TIME, Words

BUCKET_NOTE = re.compile(r"\btip\s*[=:]\s*(\d+[.,]\d+)\s*mm|(\d+[.,]\d+)\s*mm\s*(?:/|per )\s*tip", re.IGNORECASE)
MM, INCH, CM, TIPS = RainUnit(1.0), RainUnit(25.4), RainUnit(10.0), RainUnit(None)
_COUNTED = (RainUnit(1.0, fraction=0.1), RainUnit(25.4, fraction=0.01))

_AMONG_WORDS = re.compile(rf"(?<![a-z\d.,/])(?P<measure>[1-9]\d* ?(?=c?m\b))?{UNIT}(?![a-z\d])(?P<over> ?(?:/|per\b))?")
_UNITS = Words(r"\bunit(?!ed) einheit enhet unidad eenheid μοναδ")
_VALUES = Words(whole="values werte valeurs valores")
_COMMON_BUCKETS_MM = (0.1, 0.2, 0.25, 0.254, 0.5)
_FINEST_BUCKET_MM, _COARSEST_BUCKET_MM = 0.05, 1.5  # finer steps are a weighing gauge's, and none has coarser
_LEAST_SIZES = 3  # distinct amounts: fewer do not show the step that they are multiples of
_LEAST_WHOLE = 5  # wet rows that are all whole numbers, before they are taken for counts


class Clue(NamedTuple):
    unit: RainUnit
    support: Support
    ground: str
    over_what: bool = False  # "per" something that is not understood


def clues_in(account: Account) -> list[Clue]:
    """The units that a column's header names. A label that is no unit is passed over."""
    name = BUCKET_NOTE.sub("", re.sub(r"\s*\(LGR S/N.*", "", account.column))
    cell = _clues(BUCKET_NOTE.sub("", account.unit), f"its unit is given as {account.unit!r}")
    said = f"the column is named {account.column!r}"
    bracketed = [clue for text in re.findall(r"[(\[]([^)\]]*)", name) for clue in _clues(text, said)]
    named = [clue for clue in bracketed if clue.support is Support.DECLARED][:1] or _clues(name, said)
    # The unit's own cell may add the time to a name's amount, or the name to the cell's.
    clues = [*cell, *named] or list(_commented(account))
    if not clues and re.search(r"[(\[][^)\]]*[a-z]/", f"{name} [{account.unit}]"):  # no label, but an unknown unit
        clues = [Clue(MM, Support.USUAL, said, over_what=True)]
    counts_tips = BUCKET_NOTE.search(account.column + account.unit) or account.dialect.startswith("HOBO")
    return with_tips(clues, "the file counts tips") if counts_tips or not account.column else clues


def with_tips(clues: list[Clue], ground: str) -> list[Clue]:
    """Unless a unit such as "0.01 in" says already what is counted."""
    return clues if any(clue.unit.fraction != 1 for clue in clues) else [*clues, Clue(TIPS, Support.HINTED, ground)]


def _commented(account: Account) -> Iterator[Clue]:
    """A line of the header that begins with the column's name, or has a word for units, or speaks of its only rain."""
    own = rf"\W*{re.escape(account.column)}\s*[:=(\[]\s*(.+)"
    is_alone = sum(not TIME(name) for name in account.columns) == 1
    for line in [*account.header.split("\n"), *account.notes]:
        ground = f"it says {line.strip()[:60]!r}"
        if (found := re.match(own, line, re.IGNORECASE)) and parse_unit(found[1]):
            yield from _clues(found[1], ground)
        elif found or _UNITS(line) or (is_alone and (RAIN(line) or _VALUES(line)) and account.columns[0] not in line):
            without_amounts = re.sub(
                r"(?<![\d.,/])[1-9]\d*[.,]?\d* ?[a-z][a-z/]*", " ", re.sub(r"[;,=:|]", " : ", line)
            )
            yield from (clue._replace(support=Support.HINTED) for clue in _clues(without_amounts, ground))


def _clues(text: str, ground: str) -> list[Clue]:
    """The units among some words. One that could be a word, an initial or a mast's height is only a hint."""
    if unit := parse_unit(text):
        return _either_way(Clue(unit, Support.DECLARED, ground))
    text = re.sub(r"[ _]in (?=[^\W\d])(?!/|per )", " ", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))
    words, clues = re.sub(r"(?<=rain)(?=(in|mm|tips)$)", " ", plain(text)), []
    for match in _AMONG_WORDS.finditer(words):
        unit, is_last = unit_of(match), not words[match.end() :].strip(" )]")
        is_joined = bool(re.search(r"/|per|pro|par|por|-1", words[match.end("amount") : match.end()]))
        # With no word for "per", `mm_1h` and `mm_day` are sums over that time, and `in 10 min` is no unit at all.
        is_sum = not is_joined and (match["count"] or (unit.per_s or 0) >= DAY_S)
        if match["measure"] or (match["amount"] in ("m", '"') and not is_joined):
            continue
        if is_sum and not (match["count"] and RATE(text)):
            unit = replace(unit, per_s=None)
        is_initial = (unit.per_s == 1 and not is_joined) or (match["amount"] == "cm" and "CM" in text)
        is_a_word = match["amount"] in ("in", "ins", "cm") and not (is_last or is_joined) and not unit.per_s
        is_hint = is_initial or is_a_word or (is_sum and match["amount"] == "in")
        clues += _either_way(Clue(unit, Support.HINTED if is_hint else Support.DECLARED, ground, bool(match["over"])))
    return clues


def _either_way(clue: Clue) -> list[Clue]:
    """Counts are only ever a hint, and "0.1 mm" may be what is counted or only the resolution."""
    if clue.unit.size_mm and clue.unit.fraction == 1:
        return [clue]
    units = dict.fromkeys((clue.unit, replace(clue.unit, fraction=1.0)))
    return [clue._replace(unit=unit, support=Support.HINTED) for unit in units]


class Amounts:
    """The values above zero, or a counter's rises, and the step that all are multiples of: 0 if there is none."""

    def __init__(self, values: Floats) -> None:
        self.wet = np.round(values[(values > 0) & (values < 1e12)], 12)
        self.are_whole = not (self.wet % 1).any()
        sizes = np.unique(self.wet.astype(np.float32)).astype(float)
        apart = np.diff(sizes, prepend=0)
        sizes, apart = sizes[apart > 0.01 * sizes[:1]], apart[apart > 0.01 * sizes[:1]]  # equal but for rounding
        self.are_varied, self.step = len(sizes) >= _LEAST_SIZES, 0.0
        if len(sizes):
            step = sizes[0] if apart.min() > 0.8 * sizes[0] else apart.min()
            counts = sizes[:6] / step
            self.step = float(step) if np.abs(counts - np.rint(counts)).max() < 0.15 else 0.0


def unit_options(clues: list[Clue], amounts: Amounts, quantity: str, step_s: int, is_davis: bool) -> list[Option]:
    """Each clue's unit, then millimetres, then the others that files leave unnamed."""
    per_s = next((clue.unit.per_s for clue in clues if clue.unit.per_s), 3600) if quantity == "rate" else None
    clues = [*clues, Clue(MM, Support.USUAL, "no unit is declared")]
    clues += [Clue(unit, Support.OFFERED, "") for unit in (INCH, CM, TIPS, *_COUNTED)]
    options = []
    for clue in clues:
        unit = replace(clue.unit, per_s=per_s and (clue.unit.per_s or per_s))
        keys = {"unit": str(unit)} | ({"bucket_mm": 0.2} if not unit.size_mm and not clue.support else {})
        evidence = _weigh(unit, clue.support, amounts, step_s)
        if clue.support is Support.USUAL and quantity != "rate":
            evidence = _against_unnamed_mm(amounts, is_davis) or evidence
        if clue.over_what and per_s and evidence.fit is Fit.POSSIBLE:
            unknown = Evidence(Fit.ODD, "the time that it is over is not understood")
            options.append(Option(keys, Support.HINTED, clue.ground, unknown))
            options.append(Option({"unit": str(replace(unit, per_s=60))}, Support.OFFERED))
        else:
            options.append(Option(keys, clue.support, clue.ground, evidence))
    if any(option.support > Support.USUAL and option.evidence.fit > Fit.ODD for option in options):
        # The steps of a weighing gauge or of a rounded rate may be a bucket's in another unit, by chance.
        return [option if option.support else option._replace(evidence=Evidence()) for option in options]
    return options


def _weigh(unit: RainUnit, support: Support, amounts: Amounts, step_s: int) -> Evidence:
    """What a bucket's steps, and the most rain that can fall, say of a unit."""
    if (not unit.size_mm or unit.fraction != 1) and not (unit.per_s and not unit.size_mm):
        if not amounts.are_whole:
            return Evidence(Fit.REFUTED, "its values are no whole counts")
        return Evidence(Fit.BORNE_OUT, "its values are whole") if support is Support.HINTED else Evidence()
    if not len(amounts.wet) or not unit.size_mm or (unit.per_s and not step_s):
        return Evidence()
    each_mm = unit.size_mm * (step_s / unit.per_s if unit.per_s else 1)
    step_mm, typical_mm = amounts.step * each_mm, quantile(amounts.wet, 0.5) * each_mm
    comes = f"the rain comes in steps of {step_mm:.3g} mm"
    if typical_mm > most_rain_mm(step_s or 3600) / 2 and support is not Support.USUAL:
        return Evidence(Fit.REFUTED, f"a usual row then holds {typical_mm:.0f} mm")
    if _is_a_bucket(step_mm) and (amounts.are_varied or not unit.per_s):
        return Evidence(Fit.BORNE_OUT, f"{comes}, as from a tipping bucket")
    # A few amounts may all be several tips, unless they are also written with too few decimals for one.
    is_coarse = amounts.are_varied or not (np.round(amounts.wet * 10, 6) % 1).any()
    if step_mm > _COARSEST_BUCKET_MM and is_coarse and support in (Support.HINTED, Support.OFFERED):
        return Evidence(Fit.REFUTED, comes)
    if amounts.are_varied and not unit.per_s and (step_mm > _COARSEST_BUCKET_MM or amounts.are_whole):
        return Evidence(Fit.ODD, comes)
    return Evidence()


def _is_a_bucket(step_mm: float) -> bool:
    return any(math.isclose(step_mm, bucket_mm, rel_tol=0.03) for bucket_mm in _COMMON_BUCKETS_MM)


def _against_unnamed_mm(amounts: Amounts, is_davis: bool) -> Evidence | None:
    if amounts.are_whole:
        return Evidence(Fit.REFUTED, "it holds whole numbers") if len(amounts.wet) >= _LEAST_WHOLE else None
    least, most = amounts.step or amounts.wet.min(), amounts.wet.max()
    if least >= _FINEST_BUCKET_MM or (most > 1 and not is_davis):
        return None
    is_a_bucket = _is_a_bucket(25.4 * least) or _is_a_bucket(10 * least)
    fit = Fit.REFUTED if (is_a_bucket and amounts.step) or most < _FINEST_BUCKET_MM else Fit.ODD
    return Evidence(fit, f"it rises in steps of {least:g}, which is too fine for a bucket in mm")
