"""What a beacon's column holds: a level or an attenuation, and on what scale.

There are two trials for each file. A level in dB is the usual reading in both, so the work is to find what speaks
against it. The thresholds are raindiv's own.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raindiv.campaign.schema import Beacon
from raindiv.quantities.arrays import Floats, quantile
from raindiv.readers.readings import Readings
from raindiv.recipes.trial import Evidence, Fit, Keys, Option, Proposal, Support
from raindiv.recipes.words import ATTENUATION, BEACON, DECIBEL, NO_WORD, Words, words_of


class _Linear(NamedTuple):
    """A scale that is not in dB, and how it shows."""

    says: Words  # in a label that plainly is on this scale, so that dB is refuted
    hints: Words  # in one that may be, so that dB is only odd
    allows: Callable[[float], bool]  # whether a column on this scale can have such a median
    offers: list[Keys]  # the keys to offer the user


_MOST_VOLTS = 15  # on a receiver's output, of either sign
_BY_VOLTS = [{"scale": "volts", "db_per_volt": 2.0}]  # the slope is only an example
_LINEAR_SCALES = (
    _Linear(
        says=Words(r"volt [(\[]v[)\]]", "v(dc|rms|pp)"),
        hints=Words("db/v v/db", "v v?agc"),
        allows=lambda median: abs(median) <= _MOST_VOLTS,
        offers=_BY_VOLTS,
    ),
    _Linear(
        says=Words(r"millivolt [(\[]mv[)\]]", "mv(dc|rms|pp)"),
        hints=Words(whole="mv"),
        allows=lambda _: True,
        offers=_BY_VOLTS,
    ),
    _Linear(
        says=Words(r"watt [(\[][mμunp]?w[)\]]", "[mμunp]w counts linear"),
        hints=Words("amplitude magnitude envelope power", "w$ lin"),
        allows=lambda median: median >= 0,
        offers=[{"scale": "power"}, {"scale": "amplitude"}],
    ),
    _Linear(
        says=Words(r"^(i|q|re|im|real|imag)$ in.?phase quadrature"),
        hints=NO_WORD,
        allows=lambda _: True,
        offers=[{"scale": "amplitude", "quadrature_column": "Q"}],
    ),
)
# Scales that count parts of a dB, and their names: "0.1 dB", "1/100 dB", "dB/10", "dBm x10", "100 x dB" and the like.
_COUNTED_SCALES = {
    "0.1 db": r"(?<![\d.,])(0[.,]1|1/10|tenths?( of( a)?)?|deci|10 ?x)[ -]*db\w*|db\w*\)? ?[x/] ?10(?!\d)|\bcb\b",
    "0.01 db": r"(?<![\d.,])(0[.,]01|1/100|hundredths?( of( a)?)?|centi|100 ?x)[ -]*db\w*|db\w*\)? ?[x/] ?100(?!\d)",
}
_TIMES_SIGN = re.compile("[*×·]")
_OF_PRECISION = Words("resol precis accura quanti ± \\+/?-", "res steps?")
# "dB_10" may be such a scale or a channel's number. In "dB_10s" the number has a unit of its own.
_PERHAPS_COUNTED = Words(r"db[a-zμ]*\s?100?(?!\s?\w)")
_SLOPE = re.compile(r"dB ?/ ?V|V ?/ ?dB")  # a header that gives one has a voltage in it
# C/N, C/N0, SNR, Es/N0, MER and the like.
_OVER_NOISE = re.compile(r"(?<![a-z])(c[/_ ]?n[0or]?|s[/_ ]?i?nr?|e[sb][/_ ]?n[0o]|mer)(?![a-z])|to.?noise", re.I)
_HIGHEST_LEVEL_DB = 110  # a C/N0 or a dBµV may come near it
_LOWEST_LEVEL_DB = -200  # and a beacon in dBW stays above this
_CLEAR_SKY_DB = 10  # an excess attenuation is under this at times, whatever its offset
_LONGEST_FADE_MS = 6 * 3_600_000  # a longer file is not all one fade
_FLOOR_ERROR_DB = 1  # by which an excess attenuation's clear sky may miss zero
# An attenuation reaches so much further up from its median than some times as far as it reaches down.
_RISE_DB, _RISE_OVER_FALL = 2, 3
_PEAK_MS, _LEAST_PEAK_ROWS = 120_000, 3  # what is briefer than either may be a spike
_SAMPLES = 1000  # about as many values are looked at


def propose_beacon(readings: Readings, given: Beacon, takes_attenuation: bool = False) -> Proposal[Beacon]:
    """Propose one file's `scale` and `quantity`. The keys and the doubts are added to the readings' account too.

    A column that is named as attenuation is taken as that only with `takes_attenuation`, and else it is asked about.
    `raindiv inspect` and `raindiv init` turn it on. `raindiv run` cannot, because its later steps read `quantity` from
    the campaign file.
    """
    account = readings.account
    sample = readings.value[:: 1 + len(readings.value) // _SAMPLES]
    sample = sample[np.isfinite(sample)]

    # A question or a doubt about the scale has a code of its own.
    proposal = Proposal(given, code="not_decibels")
    proposal.decide(_scale_options(account.label, account.header, sample))
    if proposal.doubts:
        account.doubt(proposal.doubts.pop(), "not_decibels")

    proposal.code = "file_refused"
    proposal.decide(_quantity_options(readings, sample, takes_attenuation))
    if proposal.recipe.quantity == "level" and given.system_temperature_k is None and _OVER_NOISE.search(account.label):
        account.doubt(
            f"the column {account.column!r} is a ratio to noise, which the rain's own noise lowers too, so fades read "
            "up to 4 dB too deep; set `system_temperature_k` to the receiver's in clear sky, or to 0 to accept that",
            "sky_noise",
        )
    account.doubts += proposal.doubts
    account.recipe |= proposal.parts
    return proposal


def _scale_options(label: str, header: str, sample: Floats) -> list[Option]:
    """The scale that the label declares. Or else dB as the usual one, with any others that it might be on offer."""
    said = f"the column is named {label!r}"
    median = quantile(sample, 0.5) if len(sample) else 0.0
    are_whole = len(sample) > 0 and not (sample % 1).any()
    counted = _counted_scale(label, median, are_whole)
    if counted and counted.is_the_unit:
        return [Option({"scale": counted.scale}, Support.DECLARED, said)]

    against_db = Evidence()
    offers: list[Keys] = []
    if are_whole and median > _HIGHEST_LEVEL_DB:
        against_db = Evidence(Fit.ODD, f"its values are whole numbers near {median:g}, which is no believable level")
        offers += [{"scale": scale} for scale in _COUNTED_SCALES]
    elif counted or (are_whole and _PERHAPS_COUNTED(label)):
        against_db = Evidence(Fit.ODD, f"by its name the column {label!r} may count parts of a dB")
        offers += [{"scale": scale} for scale in _COUNTED_SCALES]
    elif DECIBEL(label):
        return [Option({"scale": "db"}, Support.DECLARED, said)]

    slope = _SLOPE.search(header)
    slope_unit = slope[0].replace(" ", "").lower() if slope else ""
    for linear in _LINEAR_SCALES:
        if DECIBEL(label) or not linear.allows(median):
            continue
        if linear.says(label):
            against_db = Evidence(Fit.REFUTED, f"the column {label!r} seems not to be in dB")
            offers = list(linear.offers)
        elif linear.hints(f"{slope_unit} {label}") and against_db.fit > Fit.REFUTED:
            against_db = Evidence(Fit.ODD, f"by its header the column {label!r} may not be in dB")
            offers += linear.offers
    as_db = Option({"scale": "db"}, Support.USUAL, "nothing says that it is linear", against_db)
    # No value can bear a scale out. The offers are marked so to be rivals, which makes "db" doubted beside them.
    return [as_db, *(Option(keys, Support.OFFERED, said, Evidence(Fit.BORNE_OUT)) for keys in offers)]


class _Counted(NamedTuple):
    scale: str
    is_the_unit: bool  # and not a remark, as in "level (dB), resolution 0.1 dB" or "dB X10 band"


def _counted_scale(label: str, median: float, are_whole: bool) -> _Counted | None:
    """The scale that a label names. It is the unit if it ends the label, with no other dB or word of precision.

    A bare "0.1 dB" may be the resolution too, so the values must also be too far from zero to be whole decibels. Beside
    fractions it is the resolution for certain, and any other scale is in doubt.
    """
    words = words_of(_TIMES_SIGN.sub(" x ", label))
    for scale, pattern in _COUNTED_SCALES.items():
        if found := re.search(pattern, words):
            before, after = words[: found.start()], words[found.end() :]
            is_a_remark = bool(after.strip(")] ")) or DECIBEL(before) or _OF_PRECISION(before)
            is_a_decimal = found[0].startswith("0")
            if not are_whole:
                return None if is_a_remark or is_a_decimal else _Counted(scale, is_the_unit=False)
            may_be_resolution = is_a_decimal and _LOWEST_LEVEL_DB <= median <= _HIGHEST_LEVEL_DB
            return _Counted(scale, is_the_unit=not (is_a_remark or may_be_resolution))
    return None


def _quantity_options(readings: Readings, sample: Floats, takes_attenuation: bool) -> list[Option]:
    """A level lies anywhere and falls in rain. An excess attenuation rests near zero and rises."""
    column = readings.account.column
    is_long = _span_ms(readings) > _LONGEST_FADE_MS
    low, median, high = (quantile(sample, share) for share in (0.01, 0.5, 0.99)) if len(sample) else (0, 0, 0)
    stays_below_zero = median < -_CLEAR_SKY_DB
    stays_high = is_long and low > _CLEAR_SKY_DB and high - low < _CLEAR_SKY_DB
    # Gases may lift an attenuation's floor by some dB. A level may lie there too, but most say what they are.
    is_named_level = BEACON(column) or _OVER_NOISE.search(readings.account.label)
    highest_floor_db = _FLOOR_ERROR_DB if is_named_level else _CLEAR_SKY_DB
    rests_near_zero = len(sample) > 0 and -_FLOOR_ERROR_DB < low < highest_floor_db

    as_level = as_attenuation = Evidence()
    if stays_below_zero or stays_high:
        as_attenuation = Evidence(Fit.REFUTED, f"it stays near {median:.0f} dB")
        if stays_high and ATTENUATION(column):  # a level behind an attenuator, or an attenuation with an offset
            as_level = Evidence(Fit.ODD, f"the column {column!r} is named as an attenuation, which would rise in rain")
    elif ATTENUATION(column):
        as_level = Evidence(Fit.REFUTED, f"the column {column!r} looks like attenuation, in excess dB")
    elif rests_near_zero and max(high, _held_peak(readings)) - median > _RISE_DB + _RISE_OVER_FALL * (median - low):
        as_level = Evidence(Fit.ODD, "it rests near 0 and rises, as an attenuation does")
    support = Support.HINTED if takes_attenuation and ATTENUATION(column) else Support.OFFERED
    return [
        Option({"quantity": "level"}, Support.USUAL, "nothing names it an attenuation", as_level),
        Option({"quantity": "attenuation"}, support, f"the column is named {column!r}", as_attenuation),
    ]


def _span_ms(readings: Readings) -> int:
    return abs(int(readings.time_ms[-1] - readings.time_ms[0]))


def _held_peak(readings: Readings) -> float:
    """The value that is passed for `_PEAK_MS` in all. One shower in a long file is too brief for the sample."""
    values = readings.value[np.isfinite(readings.value)]
    rows = max(_PEAK_MS * len(readings.value) / max(_span_ms(readings), 1), _LEAST_PEAK_ROWS)
    return quantile(values, max(1 - rows / len(values), 0))
