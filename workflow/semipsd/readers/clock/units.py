"""Units of time, as headers write them.

Units libraries do not fit: they know no BJD, read "m" as metres, and take a second to import.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple
from unicodedata import normalize

from semipsd.core.errors import InputError
from semipsd.core.units import DAY


class Unit(NamedTuple):
    name: str
    size: float  # in `base`. Zero for a count of samples
    base: str = "s"  # years are kept, so that frequencies are per year


SECOND, COUNT, YEARS = Unit("s", 1.0), Unit("samples", 0.0), Unit("years", 1.0, "year")
_SECONDS, _YEARS = "(s|se[ck]s?|se[ck][ou]nd(e?s|en?)?)", "(y|yrs?|years?)"
_CALIBRATED = r"(cal\.? ?)?"
SPELLINGS = {
    _SECONDS: SECOND,
    f"(m|milli){_SECONDS}|millis": Unit("ms", 1e-3),
    f"(u|µ|μ|micro){_SECONDS}|micros": Unit("µs", 1e-6),
    f"(n|nano){_SECONDS}|nanos": Unit("ns", 1e-9),
    f"(p|pico){_SECONDS}": Unit("ps", 1e-12),
    f"(f|femto){_SECONDS}": Unit("fs", 1e-15),
    f"(k|kilo){_SECONDS}": Unit("ks", 1e3),
    "mins?|minutes?": Unit("minutes", 60.0),
    "h|hrs?|hours?": Unit("hours", 3600.0),
    "d|days?|doy|[bhmrt]{0,2}k?jd([ _]?(tdb|utc|tt))?|julian( days?| dates?)?": Unit("days", DAY),
    "wks?|weeks?": Unit("weeks", 7 * DAY),
    "months?": Unit("months", 1 / 12, "year"),
    f"(decimal[ _]?|{_CALIBRATED}){_YEARS}( ?(ad|ce|bp|b2k))?": YEARS,
    f"{_CALIBRATED}(k{_YEARS}|ka)( ?(bp|b2k))?": Unit("kyr", 1e3, "year"),
    f"m{_YEARS}|(?-i:Ma)": Unit("Myr", 1e6, "year"),
    "samples?|sequence|index|points?|pts|frames?|scans?|steps?|#": COUNT,
}
FREQUENCY = re.compile(r"(\b|_)(freq(uenc(y|ies))?|[kmgµu]?hz)(\b|_)", re.I)
# What stands where a unit might, and says nothing of one.
NO_UNIT = re.compile(
    r"|-+|n/?a|none|gps|utc|gmt|unix|posix|epoch|tai|tt|tdb|local|elapsed|rel(ative)?|abs(olute)?"
    r"|(float|double|u?int)\d*",
    re.I,
)
BRACKETED = re.compile(r"[(\[{<]([^)\]}>]*)|(?:/| in )([^(\[]+)$")
ORIGIN = re.compile(
    r"\s*([ _](since|from|after|before|of)[ _].*|,.*|(?<=[a-z ])[-+−]\s*[\d.]+(,.*)?)$", re.I
)


def plain_text(text: str) -> str:
    """For matching a header by: full-width brackets and the like become the usual ones."""
    return normalize("NFKC", text)


def parse_unit(text: str) -> Unit | None:
    """Such as "ms", "BJD - 2457000" or "10 us"."""
    found = re.fullmatch(r"[x×]?(\d[\d.]*(?:e[-+]?\d+)?)?\s*(.*?)\.?", ORIGIN.sub("", text.strip()))
    for spelling, unit in SPELLINGS.items() if found else ():
        if found and re.fullmatch(spelling, found[2], re.I):
            if found[1] and found[1].count(".") < 2:
                return Unit(f"units of {text.strip()}", float(found[1]) * unit.size, unit.base)
            return unit
    return None


def stated_unit(header: Sequence[str], what: str) -> Unit | None:
    """From a column's name, then the cells below it. A stated unit is understood, or refused."""
    name, *below = map(plain_text, header)
    if any(map(FREQUENCY.search, header)):
        raise InputError(spectrum_message(f"{what} holds frequencies"))
    stated = ["".join(parts) for parts in BRACKETED.findall(name)]
    stated += [cell.strip("()[]{}<> ") for cell in below]
    stated = [text for text in stated if not NO_UNIT.fullmatch(text.strip())]
    bare = ORIGIN.sub("", BRACKETED.split(name)[0])
    words = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", bare.strip())
    # A last word may be a unit of one letter, as in time_s. A first one is spelt out.
    hints = [bare, words[-1], *(word for word in words[:1] if len(word) > 2)]
    unit = next(filter(None, map(parse_unit, stated or hints)), None)
    if stated and not unit:
        raise InputError(
            f"{what} is in {stated[0]!r}, which is no unit of time that semipsd knows: "
            "give --time-unit, or else --time-column none and --sample-rate"
        )
    return unit


def spectrum_message(reason: str) -> str:
    return f"this is a spectrum, not a time series ({reason}). It can be a fit's reference"
