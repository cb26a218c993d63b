"""What a column's name, or a label in a cell, says about its contents."""

import re
import unicodedata
from collections.abc import Iterable


def fold(text: str) -> str:
    """The form in which names are compared: letter case and stray spaces do not count."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def plain(text: str) -> str:
    """Folded, and with no accents."""
    letters = unicodedata.normalize("NFKD", fold(text).replace("ı", "i"))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def words(name: str) -> set[str]:
    """The words of a name such as 'unitPrice', 'unit_price' or 'Unit price (%)'."""
    return set(re.findall(r"[^\W\d_]+|[%#€$£]", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def vocabulary(*lines: str) -> frozenset[str]:
    return frozenset(plain(" ".join(lines)).split())


def named(
    columns: Iterable[str], wanted: frozenset[str], unwanted: frozenset[str] = frozenset()
) -> list[str]:
    """The columns whose name has a wanted word and no unwanted one."""
    return [name for name in columns if words(name) & wanted and not words(name) & unwanted]


DATE = vocabulary(
    "date dates datetime timestamp day datum tag fecha data dia jour giorno dato tarih tanggal ds dt",
    "orderdate saledate invoicedate verkaufsdatum belegdatum дата 日期 销售日期 日付 날짜 일자",
)
CALENDAR = vocabulary(
    "year month week weekday hour minute quarter time jahr monat woche kw uhrzeit zeit heure hora"
)
ITEM = vocabulary(
    "item items product products article sku description artikel produkt bezeichnung artikelname produit",
    "producto articulo produto prodotto articolo urun produk drug medicine itemname productname",
    "товар наименование 商品 商品名 商品名称 상품명",
)
ITEM_HINT = vocabulary("name detail category family stockcode barcode plu variety")
QUANTITY = vocabulary(
    "quantity quantities qty qnty units pieces pcs sold count menge anzahl stück stückzahl stk quantité qté",
    "cantidad unidades quantidade qtd qtde quantità aantal antal ilość adet miktar jumlah",
    "количество 数量 销量 수량",
)
QUANTITY_HINT = vocabulary(
    "sales demand volume amount weight kg kilo absatz verkauf verkauft ventes ventas vendas"
)
MONEY = vocabulary(
    "price prices unitprice cost revenue turnover money value tax vat discount profit margin paid payment",
    "spent subtotal total gross net preis einzelpreis betrag umsatz summe prix montant precio importe preço",
    "valor prezzo prijs cena цена сумма eur usd gbp € $ £ %",
)
ORDER = vocabulary("order transaction ticket receipt invoice bill bon beleg bestellung rechnung")
IDENTIFIER = vocabulary("id no nr number num code index unnamed store customer member till table sku zip #")
TOTAL = vocabulary(
    "total totals subtotal sum summe gesamt gesamtsumme zwischensumme", "totaal totale totaux итого 合计 合計"
)
SUMMARY = TOTAL | vocabulary("average mean avg mittelwert durchschnitt ergebnis gesamtergebnis")
_DIGIT = re.compile(r"\d")
_TOTAL_FILLERS = vocabulary("grand sub daily day weekly week monthly month general overall")


def is_total(label: str) -> bool:
    """Whether a cell is a total's label and nothing more, unlike 'Total Greek yoghurt'."""
    if _DIGIT.search(label):
        return False
    found = words(label) - _TOTAL_FILLERS
    return bool(found) and found <= TOTAL
