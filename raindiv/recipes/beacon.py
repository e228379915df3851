"""What a beacon's column holds: a level or an attenuation, and on what scale."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raindiv.campaign.schema import Beacon
from raindiv.quantities.arrays import Floats, quantile
from raindiv.readers.readings import Account, Readings
from raindiv.recipes.trial import Evidence, Fit, Keys, Option, Proposal, Support
from raindiv.recipes.words import ATTENUATION, DECIBEL, Words


class _Linear(NamedTuple):
    says: Words  # that the column is on this scale
    hints: Words
    allows: Callable[[float], bool]  # a usual value
    offers: list[Keys]


_MOST_VOLTS = 15  # on a receiver's output, of either sign
_BY_VOLTS = [{"scale": "volts", "db_per_volt": 2.0}]  # the slope is only an example
_LINEAR = (
    _Linear(
        Words(r"volt [(\[]v[)\]]", "v(dc|rms|pp)"),
        Words("db/v v/db", "v v?agc"),
        lambda v: abs(v) <= _MOST_VOLTS,
        _BY_VOLTS,
    ),
    _Linear(Words(r"millivolt [(\[]mv[)\]]", "mv(dc|rms|pp)"), Words(whole="mv"), lambda _: True, _BY_VOLTS),
    _Linear(
        Words(r"watt [(\[][mμunp]?w[)\]]", "[mμunp]w counts linear"),
        Words("amplitude magnitude envelope power", "w$ lin"),
        lambda usual: usual >= 0,
        [{"scale": "power"}, {"scale": "amplitude"}],
    ),
    _Linear(
        Words(r"^(i|q|re|im|real|imag)$ in.?phase quadrature"),
        Words("$^"),
        lambda _: True,
        [{"scale": "amplitude", "quadrature_column": "Q"}],
    ),
)
_STEPS = {
    "0.1 db": Words(r"(0[.,]1|1/10|tenths?(\sof(\sa)?)?)\s?db db\w*\s?(x\s?)?10(?!\d) (?<![\d.])10\s?(x\s?)?db", "cb"),
    "0.01 db": Words(r"(0[.,]01|1/100|hundredths?|centi)\s?db db\w*\s?(x\s?)?100(?!\d) (?<![\d.])100\s?(x\s?)?db"),
}
_OVER_NOISE = re.compile(r"(?<![a-z])(c[/_ ]?n[0or]?|s[/_ ]?i?nr?|e[sb][/_ ]?n[0o]|mer)(?![a-z])|to.?noise", re.I)
_HIGHEST_LEVEL_DB = 110  # a C/N0 or a dBµV may come near it
_CLEAR_SKY_DB = 10  # an excess attenuation is under this at times, whatever its offset
_SAMPLES = 1000


def propose_beacon(readings: Readings, given: Beacon, takes_attenuation: bool = False) -> Proposal[Beacon]:
    """A run needs `quantity` in the campaign file, so attenuation is taken unasked only with `takes_attenuation`."""
    account, proposal = readings.account, Proposal(given, code="not_decibels")
    label = account.label
    value = readings.value[:: 1 + len(readings.value) // _SAMPLES]
    value = value[np.isfinite(value)]
    proposal.decide(_scales(label, account.header, value))
    if proposal.doubts:
        account.doubt(proposal.doubts.pop(), "not_decibels")

    proposal.code = "file_refused"
    is_long = abs(int(readings.time_ms[-1] - readings.time_ms[0])) > 6 * 3_600_000  # and so not all one fade
    proposal.decide(_quantities(account, value, is_long, takes_attenuation))
    if proposal.recipe.quantity == "level" and given.system_temperature_k is None and _OVER_NOISE.search(label):
        account.doubt(
            f"the column {account.column!r} is a ratio to noise, which the rain's own noise lowers too, so fades read "
            "up to 4 dB too deep; set `system_temperature_k` to the receiver's in clear sky, or to 0 to accept that",
            "sky_noise",
        )
    account.doubts += proposal.doubts
    account.recipe |= proposal.parts
    return proposal


def _scales(label: str, header: str, value: Floats) -> list[Option]:
    said, usual = f"the column is named {label!r}", quantile(value, 0.5) if len(value) else 0.0
    are_whole = len(value) > 0 and not (value % 1).any()
    for scale, names_it in _STEPS.items():
        if names_it(label) and are_whole:  # or else that is only the resolution
            return [Option({"scale": scale}, Support.DECLARED, said)]

    against, offers = Evidence(), list[Keys]()
    if are_whole and usual > _HIGHEST_LEVEL_DB:
        against = Evidence(Fit.ODD, f"its values are whole numbers near {usual:g}, which is no believable level")
        offers += [{"scale": scale} for scale in _STEPS]
    elif DECIBEL(label):
        return [Option({"scale": "db"}, Support.DECLARED, said)]
    slope = "".join(re.findall(r"dB ?/ ?V|V ?/ ?dB", header)[:1]).replace(" ", "")
    for linear in (linear for linear in _LINEAR if linear.allows(usual) and not DECIBEL(label)):
        if linear.says(label):
            against, offers = Evidence(Fit.REFUTED, f"the column {label!r} seems not to be in dB"), linear.offers
        elif linear.hints(f"{slope.lower()} {label}") and against.fit > Fit.REFUTED:
            against = Evidence(Fit.ODD, f"by its header the column {label!r} may not be in dB")
            offers += linear.offers
    as_db = Option({"scale": "db"}, Support.USUAL, "nothing says that it is linear", against)
    return [as_db, *(Option(keys, Support.OFFERED, said, Evidence(Fit.BORNE_OUT)) for keys in offers)]


def _quantities(account: Account, value: Floats, is_long: bool, takes_attenuation: bool) -> list[Option]:
    as_level = as_attenuation = Evidence()
    low, middle, high = (quantile(value, share) for share in (0.01, 0.5, 0.99)) if len(value) else (0, 0, 0)
    if middle < -_CLEAR_SKY_DB or (is_long and low > _CLEAR_SKY_DB > high - low):
        as_attenuation = Evidence(Fit.REFUTED, f"it stays near {middle:.0f} dB")
    elif ATTENUATION(account.column):
        as_level = Evidence(Fit.REFUTED, f"the column {account.column!r} looks like attenuation, in excess dB")
    elif abs(low) < 1 and high - middle > 2 + 3 * (middle - low):
        as_level = Evidence(Fit.ODD, "it rests near 0 and rises, as an attenuation does")
    is_named = takes_attenuation and ATTENUATION(account.column)
    said = f"the column is named {account.column!r}"
    return [
        Option({"quantity": "level"}, Support.USUAL, "nothing names it an attenuation", as_level),
        Option({"quantity": "attenuation"}, Support.HINTED if is_named else Support.OFFERED, said, as_attenuation),
    ]
