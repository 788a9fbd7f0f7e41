"""Column names: how they are compared, and their usual synonyms."""

import re
import unicodedata
from collections.abc import Sequence


def words(text: str) -> list[str]:
    """The words of a name, without case, accents or punctuation: "Area (km²)" is area, km2."""
    plain = unicodedata.normalize("NFKD", text.casefold().replace("^", ""))
    return re.findall(r"[^\W_]+", "".join(c for c in plain if not unicodedata.combining(c)))


def key(text: str) -> str:
    return "".join(words(text))


def after(text: str, names: Sequence[str]) -> list[str]:
    """What follows each of `names` that `text` starts with, such as a unit."""
    whole = key(text)
    return [whole.removeprefix(name) for name in names if whole.startswith(name)]


def _keys(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Within each, the likeliest comes first.
ID = _keys(
    "id gaugeid gageid stationid siteid pointid siteno stationno gaugeno stationnumber sitenumber "
    "stationcode gaugecode sitecode staid code identifier"
)
NAME = _keys("name stationname gaugename sitename pointname station gauge gage site label nom")
LON = _keys("lon longitude long lng declongva gaugelon longitud lange laenge x xcoord pointx")
LAT = _keys("lat latitude declatva gaugelat latitud breite y ycoord pointy")
DEGREES = ("", *_keys("deg degrees dd decimaldegrees wgs84 e n dege degn degreeseast degreesnorth"))
AREA = _keys(
    "area catchmentarea drainagearea basinarea watershedarea upstreamarea drainarea catchment"
)
RECORD = _keys("record recordfile recordpath flowrecord flowfile file filename path")
UNIT = _keys("unit units flowunit flowunits")
REGULATED = _keys("regulated isregulated")
MEAN = _keys(
    "mean meanflow meandischarge meanannualflow meanq qmean qm mq average averageflow qavg"
)
DATE = _keys(
    "date datetime timestamp datum fecha dates obsdate peakdt peakdate dateofpeak yyyymmdd "
    "yearmonth monthyear yyyymm datemesure dateobs zeitpunkt zeitstempel data time zeit period"
)
DATE_SPELLINGS = (
    "",
    *_keys("utc local yyyymmdd ddmmyyyy mmddyyyy yyyymm ddmmyy mmddyy yymmdd ec gc time"),
)
YEAR = _keys("year years yr yyyy yy jahr annee an ano anno yearec yeargc yearnu")
WATER_YEAR = _keys("wateryear wy hydrologicalyear hydrologicyear hydroyear hydyear wateryr")
MONTH = _keys("month months mon mo mnth mm monat mois mes monthnu")
DAY = _keys("day days dd dy tag jour dia dayofmonth daynu")
DAY_OF_YEAR = _keys("doy dayofyear jday julianday yday")
CLOCK = _keys("time hhmm hour hr hh uhrzeit zeit heure hora timeofday")
ELEVATION = _keys("elevation elev altitude alt")
ELEMENT = _keys("variable parameter element egelabbreviation param")
FLOW = _keys("flow flows discharge streamflow q runoff abfluss durchfluss debit caudal vazao")
