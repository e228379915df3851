"""What a beacon's column holds: a level or an attenuation, and on what scale."""

import re

import numpy as np

from raindiv.arrays import Floats
from raindiv.campaign.schema import Beacon
from raindiv.readers.readings import Account, Readings
from raindiv.recipes.trial import Evidence, Fit, Option, Proposal, Support
from raindiv.recipes.words import ATTENUATION, DECIBEL, Words

_VOLTS = {"scale": "volts", "db_per_volt": 2.0}  # the slope is only an example
# Names that say a scale is linear, names that may, and the keys to offer.
_LINEAR = (
    (Words(r"volt [(\[]m?v[)\]]", "m?v(dc|rms|pp)"), Words(whole="m?v v?agc"), [_VOLTS]),
    (
        Words(r"watt [(\[][mμunp]?w[)\]]", "[mμunp]w counts linear"),
        Words("amplitude magnitude envelope power", "w$ lin"),
        [{"scale": "power"}, {"scale": "amplitude"}],
    ),
    (
        Words(r"^(i|q|re|im|real|imag)$ in.?phase quadrature"),
        Words("$^"),
        [{"scale": "amplitude", "quadrature_column": "Q"}],
    ),
)
_STEPS = {
    "0.1 db": Words(r"(0[.,]1|1/10|tenths?(\sof(\sa)?)?)\s?db db\w*\s?(x\s?)?10(?!\d) (?<![\d.])10\s?(x\s?)?db", "cb"),
    "0.01 db": Words(r"(0[.,]01|1/100|hundredths?|centi)\s?db db\w*\s?(x\s?)?100(?!\d) (?<![\d.])100\s?(x\s?)?db"),
}
_OVER_NOISE = re.compile(r"(?<![a-z])(c[/_ ]?n[0or]?|s[/_ ]?i?nr?|e[sb][/_ ]?n[0o]|mer)(?![a-z])|to.?noise", re.I)
_MOST_VOLTS = 15  # on a receiver's output
_HIGHEST_LEVEL_DB = 110  # a C/N0 or a dBµV may come near it
_CLEAR_SKY_DB = 10  # an excess attenuation is under this at times, whatever its offset
_SAMPLES = 1000


def propose_beacon(readings: Readings, given: Beacon, takes_attenuation: bool = False) -> Proposal[Beacon]:
    """A run needs `quantity` in the campaign file, so attenuation is taken unasked only with `takes_attenuation`."""
    account, proposal = readings.account, Proposal(given, code="not_decibels")
    label = f"{account.column} [{account.unit}]" if account.unit else account.column
    value = readings.value[:: 1 + len(readings.value) // _SAMPLES]
    value = value[np.isfinite(value)]
    has_slope = re.search(r"dB ?(/|per) ?V|V ?(/|per) ?dB", account.header) and not DECIBEL(label)
    proposal.decide(_scales(label, value, bool(has_slope)))
    if proposal.doubts:
        account.doubt(proposal.doubts.pop(), "not_decibels")

    proposal.code = "file_refused"
    is_long = int(np.ptp(readings.time_ms)) > 6 * 3_600_000  # and so not all one fade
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


def _scales(label: str, value: Floats, has_slope: bool) -> list[Option]:
    said, middle = f"the column is named {label!r}", float(np.median(value)) if len(value) else 0.0
    are_whole, as_db = len(value) > 0 and not (value % 1).any(), Evidence()
    options = []
    for scale, names_it in _STEPS.items():
        is_named = names_it(label) and are_whole  # or else it is only the resolution
        options.append(Option({"scale": scale}, Support.DECLARED if is_named else Support.OFFERED, said))
    if any(option.support for option in options):
        return options
    if are_whole and middle > _HIGHEST_LEVEL_DB:
        as_db = Evidence(Fit.ODD, f"its values are whole numbers near {middle:g}, which is no believable level")
        options[0] = options[0]._replace(evidence=Evidence(Fit.BORNE_OUT))
    elif DECIBEL(label):
        return [Option({"scale": "db"}, Support.DECLARED, said)]
    else:
        options = []
    for says, hints, offers in _LINEAR if not DECIBEL(label) else ():
        # A gain-control voltage may be negative, but is small. A power or an amplitude is never negative.
        is_possible = abs(middle) <= _MOST_VOLTS or "mv" in label.lower() if offers == [_VOLTS] else middle >= 0
        if says(label) and (is_possible or "quadrature_column" in offers[0]):
            as_db = Evidence(Fit.REFUTED, f"the column {label!r} seems not to be in dB")
        elif (hints(label) or (has_slope and offers == [_VOLTS])) and is_possible and as_db.fit > Fit.ODD:
            as_db = Evidence(Fit.ODD, f"by its header the column {label!r} may not be in dB")
        else:
            continue
        options += [Option(dict(keys), Support.OFFERED, said, Evidence(Fit.BORNE_OUT)) for keys in offers]
    return [Option({"scale": "db"}, Support.USUAL, "nothing says that it is linear", as_db), *options]


def _quantities(account: Account, value: Floats, is_long: bool, takes_attenuation: bool) -> list[Option]:
    as_level = as_attenuation = Evidence()
    low, middle, high = np.percentile(value, [1, 50, 99]) if len(value) else (0, 0, 0)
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
