"""The words that hint at what a column holds. Each is matched in a name that `words_of` has made plain."""

import re
import unicodedata
from functools import lru_cache

from raindiv.quantities.units import plain


@lru_cache(maxsize=4096)
def words_of(name: str) -> str:
    """A name in lower case and with no accents, split into words at marks, capitals and digits. "dBmV" stays one.

    >>> words_of("Précip24_RainRate"), words_of("RxLeveldBmV")
    ('precip 24 rain rate', 'rx level dbmv')
    """
    name = re.sub(r"dB[a-zA-Zµμ]{0,3}(?![a-z])", lambda unit: f" {unit[0].lower()}", name)
    name = re.sub(r"(?<=[A-Za-z][a-z])(?=[A-Z])|(?<=[^\W\d_])(?=\d)", " ", name)
    return plain(name)


class Words:
    r"""A test of whether a name has one of some words. Call it with the name.

    `stems` match anywhere in the name, and `whole` words only by themselves. Each is a list of regular expressions
    with blanks between them, so a blank inside one is written `\s`. Both are written with no accents.

    >>> is_rain = Words("precip", whole="tip")
    >>> is_rain("Précipitations"), is_rain("Tip_1"), is_rain("multiple")
    (True, True, False)
    """

    def __init__(self, stems: str = "", whole: str = "") -> None:
        pattern = "|".join([*stems.split(), *(rf"(?<![^\W\d])(?:{word})\b" for word in whole.split())])
        self._pattern = re.compile(unicodedata.normalize("NFKD", pattern))

    def __call__(self, name: str) -> bool:
        return self._pattern.search(words_of(name)) is not None


NO_WORD = Words("$^")  # matches no name

# Of a gauge's column. `PERHAPS_RAIN` words are less sure, and give way to a column with a `RAIN` word.
RAIN = Words("(?<!ter)rain pre?ci?p prcp regen nieders pluie lluvia piogg chuva βροχ υετ tips ^rr$", "tip event")
PERHAPS_RAIN = Words(
    "accumul pluvio neerslag nede?r?b[oø]r srazk осад дожд 降水 雨 강수 강우", r"events pcp opad\w* ^rr"
)
RATE = Words(r"intensi ενταση flux (rain|precip|regen|nieder|pcp)\w*rate", "rates? rainratein")
COUNTER = Words(r"cumul counter daily today running since\s(?!last|prev) 누적")
EXTREME = Words("^min$", "max maximum minimum peak highest")

# Of a beacon's column.
BEACON = Words(r"level power atten excess beacon c/?n(\s0)?\b snr \bamp signal rssi pegel σταθμη", "att")
ATTENUATION = Words("atten(?!uator) excess (?<!un)fade", "att")
DECIBEL = Words(whole="db(m|w|c|i|fs|hz|[muμ]?v)?")

# Of the columns that hold neither.
TIME = Words(
    "date time datum zeit stamp epoch unix utc termin fecha hora heure data year yyyy ημερ ωρα χρον время 일시 時 时",
    r"^t$ mjd jd julian sod tow gps secs? seconds? (day|hour|minute)s\s(since|of)",
)
OTHER_SENSOR = Words(
    r"temp humid wind press batt volt ° (?<!to[\s-])noise duration attenuator diameter evap visib freq "
    r"^(max\s)?(hail|snow)(?!.*(rain|precip))",
    "^lat(itude)?$ ^lon(gitude)?$ ^et dew rh(?=.*%)",
)
BOOKKEEPING = Words(
    r"^(#|no|nr|n|ms|msec|millis\w*|record|index|row|unnamed.*|index\slevel.*)$ ^qcode flag quality status "
    "^(note|comment|remark)",
    "^q[cn]",
)
FLAG = Words("flag quali(t|dad) calidad status alarm", "qc qf qa qcode code valid ok [eqf]$ lock(ed)? pll")
ZONE = Words(r"^(time\s?)?zone$ ^tz(\s?(cd|code|name))?$ ^zeitzone$ ^(utc|gmt)\s?offset$")
# A column that says whose reading a row is, as "station_id" does.
_OWNERS = "stations?|site|gauge|channel|link|sensor|satellite|beacon|variable|parameter|series|entity|field|stn|poste"
OWNER = Words(
    rf"^((num|nom|id|code)\s)?({_OWNERS}|estacion|stazione)\s?(id|name|code|n[or])?$ ^(id|name|code|nom\susuel)$"
)
# A level or a rain, but not the one that was measured here.
NOT_MEASURED = Words(
    r"transmit uplink x-?pol cross.?pol forecast predict probab reanalys", r"tx tsl xpd fcst radar model+ed"
)
# A statistic of a level, and not the level.
SPREAD = Words("deviation varian", r"std\w* sd min")
