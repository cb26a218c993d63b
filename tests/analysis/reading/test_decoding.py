import pytest

from twin.errors import InputError
from twin.text import decode

TEXT = "Datum;Käse €\n13.01.2024;1,5\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends_give_the_same_text(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding))[0] == TEXT


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Дата;Товар\n1;Хлеб белый", "cp1251"),
        ("日付,商品\n1,りんご", "cp932"),
        ("Data;Ilość;Bułka\n", "cp1250"),
    ],
)
def test_other_code_pages_are_detected(text, encoding):
    assert decode(text.encode(encoding)) == (text, encoding)


@pytest.mark.parametrize(
    ("raw", "encoding", "message"),
    [
        (bytes(range(256)), None, "not a text file"),
        (b"a\n\xe4", "utf-8", "line 2"),
        (b"a", "utf-9", "unknown"),
    ],
)
def test_what_cannot_be_decoded_is_refused(raw, encoding, message):
    with pytest.raises(InputError, match=message):
        decode(raw, encoding)


def test_lines_added_on_windows_to_a_utf8_file():
    assert decode("Käse\n".encode() + "Käse\n".encode("cp1252"))[0] == "Käse\nKäse\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Ürün\nPoğaça\nSütlaç", "cp1254"),
        ("Zboží\nRohlík\nChléb žitný\nKoláč\nVětrník", "cp1250"),
        ("Produs\nPâine\nPlăcintă\nCârnaţi", "cp1250"),
        ("Prekė\nDuona\nSūris\nKiaušiniai\nBandelė su varške\nĄsotis", "cp1257"),
        ("Crème brûlée\nKäse\nJalapeño\nSmørrebrød", "cp1252"),
        ("Crème\nKäse", "cp1252"),
        ("Pão\nLimões\nAçúcar nº 1", "cp1252"),
    ],
)
def test_a_code_page_is_known_by_its_alphabet(text, encoding):
    assert decode(text.encode(encoding)) == (text, encoding)


def test_the_name_asked_for_settles_a_code_page():
    raw = "Item\nTúrós tészta\nSzőlő".encode("cp1250")
    assert decode(raw, expected="szőlő")[1] == "cp1250"
