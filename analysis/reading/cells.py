"""One cell as a number or a date."""

import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache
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
_NO_VALUE = vocabulary("n/a na n.a. nan null none nil - -- – — ? . \\n k.a. missing closed geschlossen fermé")
UNSAVED = "=(a formula with no saved value)"
_ERROR = re.compile(rf"#[^\W\d][\w/]*[!?]|#(N/A|NV|N/D|Н/Д)|#{{3,}}|Err:\d+|{re.escape(UNSAVED)}")
_YES = vocabulary("1 yes y true x ja wahr oui vrai sí sim tak evet да 是")
_NO = vocabulary("0 no n false nein falsch non faux não nee nie hayır нет 否")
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


def is_error(cell: str) -> bool:
    """Whether a cell is a spreadsheet's error, such as #REF!, #N/A or Err:502."""
    return cell[:1] in ("#", "E", "=") and _ERROR.fullmatch(cell) is not None


def truth(cell: str) -> float | None:
    """1 for yes and 0 for no."""
    word = plain(cell).removesuffix(".0")
    return 1.0 if word in _YES else 0.0 if word in _NO else None


@lru_cache(maxsize=1 << 14, typed=True)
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
    "january januar jänner janvier enero gennaio janeiro januari ocak stycznia январь января",
    "february februar février febrero febbraio fevereiro februari şubat lutego февраль февраля",
    "march märz maerz mrz mars marzo março maart mrt maret mart marca март марта",
    "april avril abril aprile nisan kwietnia апрель апреля",
    "may mai mayo maggio maio mei maj mayıs maja май мая",
    "june juni juin junio giugno junho haziran czerwca июнь июня",
    "july juli juillet julio luglio julho temmuz lipca июль июля",
    "august août agosto augustus augusti agustus ağustos sierpnia август августа",
    "september septembre septiembre settembre setembro eylül września сентябрь сентября",
    "october oktober octobre octubre ottobre outubro ekim października октябрь октября",
    "november novembre noviembre novembro kasım listopada ноябрь ноября",
    "december dezember décembre diciembre dicembre dezembro desember aralık grudnia декабрь декабря",
)
MONTHS = {
    name[:length]: month
    for month, line in enumerate(_MONTH_NAMES, 1)
    for name in vocabulary(line)
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
WEEKDAYS = vocabulary(
    "monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs fri sat sun",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag mo di mi do fr sa so",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miércoles jueves viernes sábado domingo",
)
_IGNORED = WEEKDAYS | vocabulary("st nd rd th of de del er at um г 年 月 日 년 월 일")
CLOCK = re.compile(
    r"(?:[T\s_]|^)(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?|(?=\s?[AaPp]\.?[Mm]\b))"
    r"\s?(?P<half>[AaPp]\.?[Mm]\.?)?\s?(?P<zone>Z|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?|[A-Z]{2,3}T\b|UTC|Uhr)?"
)
_DOTTED_CLOCK = re.compile(r"(?<=\d\d)\s\d\d?\.\d\d(?:\.\d\d)?$")
EPOCH, MAC_EPOCH = date(1899, 12, 30), date(1904, 1, 1)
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
        day = date(year, MONTHS.get(parts["m"]) or int(parts["m"][:9]), int(parts["d"]))
    except ValueError:
        return None
    return day if 1900 <= year < 2200 else None


def counted_day(text: str, epoch: date = EPOCH) -> date | None:
    """The day of 20240131, of a spreadsheet's serial number, or of Unix time in UTC."""
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:T?\d{6}Z?)?", text):
        return _day(dict(zip("ymd", match.groups(), strict=True)))
    if match := re.fullmatch(r"([2-6]\d{4})(?:[.,]\d+)?", text):
        return epoch + timedelta(days=int(match[1]))
    if match := re.fullmatch(r"(1\d{9})(?:\d{3}|\.\d+)?", text):
        return date(1970, 1, 1) + timedelta(seconds=int(match[1]))
    return None


def is_date(cell: str) -> bool:
    return len(cell) > 4 and not cell.isdigit() and bool(calendar_days(without_clock(cell)))


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date, and so unlikely to be a name."""
    return numeral(cell) is not None or is_date(cell)
