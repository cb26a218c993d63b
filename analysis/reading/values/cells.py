"""One cell as a number or a date."""

import re
import unicodedata
from datetime import date, timedelta
from typing import NamedTuple

from analysis.reading.names import fold, plain, vocabulary


class StoredNumber(str):
    """A workbook's number as text. Its decimal mark is a point, whatever the cells around it use."""

    __slots__ = ()


class Numeral(NamedTuple):
    """A number's value under each decimal mark that can read it, and its unit."""

    values: dict[str, float]
    unit: str


PADDING = " \t\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
_NO_VALUE = vocabulary(
    "n/a na n.a. #n/a nan null none nil - -- – — ? . \\n k.a. missing closed geschlossen fermé"
)
_CURRENCY = (
    r"[$€£¥₹₩₽₺₪₫฿₱₦₴]|r\$|us\$|eur|usd|gbp|chf|pln|sek|nok|dkk|czk|inr|jpy|cad|aud|zł|kč|kr\.?|rs\.?|rp\.?"
)
_UNIT = r"%|kg|g|lbs?|oz|t|l|ml|pcs?\.?|pieces?|units?|ea|stk\.?|stück|x|days?|d|hours?|h|weeks?|円|元|원"
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>-?)"
    rf"(?P<digits>[.,]?[0-9][0-9.,' ]*?)(?P<power>e[-+]?[0-9]{{1,2}})?"
    rf"(?P<dash>[.,]-)? ?(?P<after>{_CURRENCY}|{_UNIT})?(?P<minus>-?)"
)
_DIGITS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:[{mark}](\d*))?"
    )
    for mark, group in ((".", ","), (",", "."))
}


def is_blank(cell: str) -> bool:
    return not cell or (len(cell) < 12 and plain(cell) in _NO_VALUE)


def numeral(cell: str) -> Numeral | None:
    if isinstance(cell, StoredNumber) or (cell.isascii() and cell.isdigit() and len(cell) < 30):
        return Numeral(dict.fromkeys(".,", float(cell)), "")
    if not set(cell).isdisjoint("¹²³"):  # Folding would make a digit of a footnote's mark.
        return None
    text = fold(cell).replace("−", "-").replace("–", "-").replace("’", "'").lstrip("'=").strip('"')
    bracketed = text.startswith("(") and text.endswith(")")
    match = _NUMBER.fullmatch(text[1:-1].strip() if bracketed else text) if len(text) < 60 else None
    if match is None:
        return None
    sign = "-" if bracketed or "-" in match["sign"] + match["inner"] + match["minus"] else ""
    values = {}
    for mark, pattern in _DIGITS.items():
        if parts := pattern.fullmatch(match["digits"].strip()):
            whole = re.sub(r"\D", "", parts[1])
            values[mark] = float(f"{sign}0{whole}.{parts[2] or 0}{match['power'] or ''}")
    return Numeral(values, match["before"] or match["after"] or "") if values else None


def is_currency(unit: str) -> bool:
    return re.fullmatch(_CURRENCY, unit) is not None


_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, line in enumerate(_MONTH_NAMES, 1)
    for name in vocabulary(line)
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_WEEKDAYS = vocabulary(
    "monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs fri sat sun",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag mo di mi do fr sa so",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miércoles jueves viernes sábado domingo",
)
_IGNORED = _WEEKDAYS | vocabulary("st nd rd th of de del er at um 年 月 日 년 월 일")
CLOCK = re.compile(
    r"(?:[T\s_]|^)(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?|(?=\s?[AaPp]\.?[Mm]\b))"
    r"\s?(?P<half>[AaPp]\.?[Mm]\.?)?\s?(?P<zone>Z|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?|[A-Z]{2,3}T\b|UTC|Uhr)?"
)
_DOTTED_CLOCK = re.compile(r"(?<=\d\d)\s\d\d?\.\d\d(?:\.\d\d)?$")
ORDERS = ("dmy", "mdy", "ymd")


def without_clock(cell: str) -> str:
    return CLOCK.sub(" ", cell)


def calendar_days(text: str) -> dict[str, date]:
    """The day that a text with no time of day means, under each order that can read it."""
    if len(text) > 60:
        return {}
    text = _DOTTED_CLOCK.sub("", unicodedata.normalize("NFKC", text).strip())
    tokens = [token for token in re.findall(r"[0-9]+|[^\W\d_]+", plain(text)) if token not in _IGNORED]
    if len(tokens) != 3 or numeral(text) is not None:
        return {}
    readings = {order: _day(dict(zip(order, tokens, strict=True))) for order in ORDERS}
    days = {order: day for order, day in readings.items() if day is not None}
    if days and (len(tokens[0]) == 4 or not tokens[0].isdigit()):
        return dict.fromkeys(ORDERS, next(iter(days.values())))
    if "dmy" in days and not tokens[1].isdigit():
        return {"ymd": days["dmy"]} | days | {"mdy": days["dmy"]}
    return days


def _day(parts: dict[str, str]) -> date | None:
    if len(parts["y"]) not in (2, 4) or len(parts["d"]) > 2:
        return None
    try:
        year = int(parts["y"])
        if len(parts["y"]) == 2:
            year += 2000 if year < 70 else 1900
        day = date(year, _MONTHS.get(parts["m"]) or int(parts["m"][:9]), int(parts["d"]))
    except ValueError:
        return None
    return day if 1900 <= year < 2200 else None


def counted_day(text: str) -> date | None:
    """The day of 20240131, of a spreadsheet's serial number, or of Unix time in UTC."""
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:T?\d{6}Z?)?", text):
        return _day(dict(zip("ymd", match.groups(), strict=True)))
    if match := re.fullmatch(r"([2-6]\d{4})(?:[.,]\d+)?", text):
        return date(1899, 12, 30) + timedelta(days=int(match[1]))
    if match := re.fullmatch(r"(1\d{9})(?:\d{3}|\.\d+)?", text):
        return date(1970, 1, 1) + timedelta(seconds=int(match[1]))
    return None


def is_date(cell: str) -> bool:
    return bool(calendar_days(without_clock(cell)))


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date, and so unlikely to be a name."""
    return numeral(cell) is not None or is_date(cell)
