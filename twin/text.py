"""Bytes to text, for every file that a user hands us."""

import codecs
import re
import unicodedata

from twin.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it must be tried first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "euc_jp", "koi8_r", "cp866", "cp850", "mac_roman"),
)
_WESTERN_SIGNS = "€£¥¢°§©®™–—‘’“”„«»…·×±½¼¾²³¿¡´\xa0"
_ALPHABETS = {
    "cp1252": "äöüßé àâçéèêëîïôùûüœ áéíñóúüºª áàâãçéêíóôõúºª àèéìòù åæøäöé äöõüšž",
    "cp1254": "çğıöşüâîûé",
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű ăâîşţ čćđšž",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
}
_NOT_WESTERN = set("ðþýº³¹\ufffd")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1e]")
_MIXED = "utf-8 and cp1252"
_STRAY = re.compile("[\udc80-\udcff]+")
_SAMPLE = 65_536


def decode(raw: bytes, encoding: str | None = None, expected: str | None = None) -> tuple[str, str]:
    """The text, with "\\n" line ends and no byte-order mark, and the name of its encoding.

    `expected` is a name that the text should hold, which can settle a code page.
    Messages do not name the file: the caller knows it.
    """
    if encoding is None:
        encoding = _marked(raw) or _wide(raw[:_SAMPLE]) or _narrow(raw, expected)
    text = _decoded(raw, encoding).lstrip("\ufeff").rstrip("\x00\x1a")
    sample = text[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > 1 + len(sample) / 100:
        raise InputError("this is not a text file: it holds binary data")
    text = text.replace("\x00", "")
    if "\r" in text:
        text = re.sub(r"\r+\n", "\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    return text, encoding


def _decoded(raw: bytes, encoding: str) -> str:
    if encoding == _MIXED:
        return _STRAY.sub(_as_western, raw.decode("utf-8", "surrogateescape"))
    try:
        return raw.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'; try utf-8, utf-16 or cp1252") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {encoding} text (byte 0x{raw[error.start]:02x})") from None
    except UnicodeError:
        raise InputError(f"this is not {encoding} text") from None


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _marked(raw: bytes) -> str | None:
    return next((name for mark, name in _MARKS if raw.startswith(mark)), None)


def _wide(sample: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark, from where the zero bytes of its digits and spaces fall."""
    zero = [sample[offset::4].count(0) / max(len(sample[offset::4]), 1) for offset in range(4)]
    if zero[2] > 0.9 and zero[3] == 1 and zero[0] < 0.1:
        return "utf-32-le"
    if zero[1] > 0.9 and zero[0] == 1 and zero[3] < 0.1:
        return "utf-32-be"
    even, odd = (zero[0] + zero[2]) / 2, (zero[1] + zero[3]) / 2
    if odd > 0.2 and even < odd / 5:
        return "utf-16-le"
    if even > 0.2 and odd < even / 5:
        return "utf-16-be"
    return None


def _narrow(raw: bytes, expected: str | None) -> str:
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        guess = _code_page(raw)
        if not expected or expected.isascii() or guess == _MIXED:
            return guess
        return next((page for page in (guess, *_CODE_PAGES) if _holds(raw, expected, page)), guess)
    return "utf-8"


def _holds(raw: bytes, name: str, page: str) -> bool:
    try:
        spellings = (each.encode(page) for each in (name, name.capitalize(), name.lower(), name.upper()))
        return any(spelling in raw for spelling in spellings) and bool(raw.decode(page))
    except UnicodeError:
        return False


def _code_page(raw: bytes) -> str:
    # Lines of plain ASCII say nothing about the code page, and would drown the few that do.
    telling = dict.fromkeys(line for line in raw.splitlines() if not line.isascii())
    sample = b"\n".join(list(telling)[:500])
    if _is_mixed(sample):
        return _MIXED
    if page := _by_alphabet(sample):
        return page
    if _looks_western(sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    if best is not None:
        return best.encoding
    if not any(byte in raw for byte in b"\x81\x8d\x8f\x90\x9d"):
        return "cp1252"
    raise InputError("this is not a text file in any common encoding")


def _by_alphabet(sample: bytes) -> str | None:
    """The code page under which the accents are those of one language, where cp1252 gives a jumble."""
    if re.search(rb"[\x80-\xff]{5}", sample):
        return None
    high = bytes(set(sample) - set(range(128)))
    western = high.decode("cp1252", "replace")
    for page, alphabets in _ALPHABETS.items():
        read = high.decode(page, "replace")
        letters = set(read) - set(_WESTERN_SIGNS)
        if any(letters <= {*each, *each.upper(), "İ"} for each in alphabets.split()):
            changed = {was.lower() for was, now in zip(western, read, strict=True) if was != now}
            # A Western menu mixes languages too, so one or two letters must be ones that it would not have.
            if page == "cp1252" or len(changed) > 2 or (changed and _NOT_WESTERN & set(western.lower())):
                return page
    return None


def _is_mixed(sample: bytes) -> bool:
    """Whether these are UTF-8 lines joined with a few from Windows, whose accents stand alone."""
    text = sample.decode("utf-8", "surrogateescape")
    accented = re.search("[A-Za-z][À-ÿ]|[À-ÿ][A-Za-z]|€", text)
    return accented is not None and all(len(run) <= 2 for run in _STRAY.findall(text))


def _looks_western(sample: bytes) -> bool:
    """Whether cp1252 gives accents among plain letters, and not runs of them or signs inside words."""
    try:
        text = sample.decode("cp1252")
    except UnicodeDecodeError:
        return False
    if re.search(r"[À-ÿ]{4}|[a-z][À-ÖØ-ÞŠŽŒŸ]|[A-Za-z][£¥³¹¾¿„”][a-z]", text):
        return False
    unusual = {char for char in text if not char.isascii() and char not in _WESTERN_SIGNS}
    return all(unicodedata.category(char)[0] == "L" and char not in "ƒˆ" for char in unusual)
