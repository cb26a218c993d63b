"""What a column's name, or a label in a cell, says about its contents."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache


def fold(text: str) -> str:
    """The form in which names are compared: letter case and stray spaces do not count."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def plain(text: str) -> str:
    """Folded, and with no accents."""
    letters = unicodedata.normalize("NFKD", fold(text).replace("ı", "i"))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def squeezed(name: str) -> str:
    return re.sub("[ _-]", "", plain(name))


@lru_cache(maxsize=1 << 14)
def words(name: str) -> frozenset[str]:
    """The words of a name such as 'unitPrice', 'Unit price', 'UNITPRICE', 'Verkaufsmenge' or '销售数量'."""
    spaced = _UNSPACED.sub(r" \g<0> ", plain(_HUMP.sub(" ", name)))
    tokens = re.findall(rf"{_UNSPACED.pattern}|[^\W\d_]+|[%#€$£]", spaced)
    return frozenset(part for token in tokens for part in _parts(token))


def _parts(token: str) -> tuple[str, ...]:
    if token not in _KNOWN and len(token) < 40:
        for at in range(1, len(token)):
            head, tail = token[:at], token[at:]
            if head in _STEMS or tail in _STEMS or (min(at, len(tail)) > 2 and {head, tail} <= _KNOWN):
                return head, tail
    return (token,)


def vocabulary(*lines: str) -> frozenset[str]:
    return frozenset(plain(" ".join(lines)).split())


def named(
    columns: Iterable[str], wanted: frozenset[str], unwanted: frozenset[str] = frozenset()
) -> list[str]:
    """The columns whose name has a wanted word and no unwanted one."""
    return [name for name in columns if words(name) & wanted and not words(name) & unwanted]


def only(name: str, wanted: frozenset[str], also: frozenset[str] = frozenset()) -> bool:
    """Whether a name has a wanted word and else only fillers: 'Units left', but not 'Left glove'."""
    return bool(words(name) & wanted) and all(
        word in wanted or word in also or word in FILLERS for word in words(name)
    )


def is_total(label: str) -> bool:
    """Whether a cell is a total's label and nothing more, unlike 'Total Greek yoghurt'."""
    if _DIGIT.search(label):
        return False
    found = words(label) - _TOTAL_FILLERS
    return bool(found) and found <= TOTAL


DAY = vocabulary("day days tag jour día giorno dag dzień den gün hari день 日")
WEEK = vocabulary(
    "week weeks wk woche kw semaine semana settimana vecka uke uge tydzień hafta minggu неделя 周 週"
)
MONTH = vocabulary(
    "month months monat mois mes mese maand månad måned miesiąc měsíc ay bulan месяц 月 月份 월"
)
YEAR = vocabulary("year yr jahr année año anno jaar år rok yıl tahun год 年 年份 년")
DATE = (DAY - {"days", "den", "日"}) | vocabulary(
    "date dates datetime timestamp datum fecha data dato tarih tarihi tanggal tgl ds dt pvm päivä ngày",
    "ημερομηνία дата تاريخ התאריך תאריך 日期 日付 날짜 일자 วันที่",
)
CLOCK = vocabulary(
    "time hour minute uhrzeit zeit heure hora ora tijd tid godzina saat jam waktu время 时间 時間 時刻 시간"
)
CALENDAR = YEAR | MONTH | WEEK | CLOCK | vocabulary("weekday weekend quarter qtr period wochentag dow")
ITEM = vocabulary(
    "item items lineitem product products article sku description drug medicine artikel produkt bezeichnung",
    "produit désignation libellé producto artículo descripción produto artigo descrição prodotto articolo",
    "descrizione omschrijving vare vara tuote towar towaru produktu zboží výrobek termék produs ürün produk",
    "barang obat προϊόν товар товара наименование номенклатура منتج المنتج الصنف מוצר פריט 商品 产品 產品",
    "单品 品名 品目 製品 상품 품목 제품 สินค้า",
)
ITEM_HINT = vocabulary(
    "name detail title variety barcode plu ean upc gtin asin nom nombre nome naam nazwa nama 名称"
)
GROUP = vocabulary(
    "category cat type group line family dept department class gruppe kategorie catégorie famille categoría",
    "grupo familia groep kategori категория группа 分类 类别 分類",
)
QUANTITY = vocabulary(
    "quantity quantities qty qnty quant units pieces pcs sold count cnt menge anzahl stück stückzahl stk",
    "quantité qté cantidad cant unidades quantidade qtd qtde quantità qtà pezzi aantal stuks antal antall",
    "määrä kpl ilość množství počet mennyiség darab cantitate količina kiekis adet miktar miktarı jumlah jml",
    "kuantitas lượng ποσότητα количество кол кількість الكمية كمية כמות 数量 數量 销量 銷量 個数 点数 販売数",
    "수량 판매량 จำนวน",
)
QUANTITY_HINT = vocabulary(
    "sales sale demand volume amount weight kg kilo orders absatz verkauf verkauft ventes ventas vendas",
    "vendite verkoop sprzedaż satış penjualan terjual demanda продажи",
)
PRICE = vocabulary(
    "price prices cost rate mrp tax vat discount margin fee freight preis prix precio preço prezzo prijs",
    "pris hinta cena preț fiyat fiyatı harga giá τιμή цена السعر מחיר 单价 价格 単価 価格 단가 가격 ราคา %",
)
TAKINGS = vocabulary(
    "revenue turnover money value subtotal total gross net betrag umsatz summe montant importe valor importo",
    "omzet bedrag wartość tržba tutar ciro сумма выручка 金额 销售额 金額 売上 금액 매출",
    "eur usd gbp dollars € $ £",
)
MONEY = PRICE | TAKINGS | vocabulary("profit paid payment spent")
ORDER = vocabulary(
    "order transaction ticket receipt invoice bill bon beleg bestellung rechnung commande facture pedido",
    "factura ordine чек заказ 订单 注文",
)
CODE = vocabulary(
    "id no nr nbr number num code sku key ref nummer numéro código codice kod kode код артикул 编码 编号",
    "コード #",
)
SITE = vocabulary(
    "store shop branch location outlet warehouse site filiale magasin tienda sucursal loja negozio winkel",
    "sklep mağaza şube toko cabang магазин 门店 店舗",
)
PERSON = vocabulary(
    "customer customers client member buyer patient guest cashier staff employee user email phone address",
    "billing shipping street zip kunde kunden cliente klant klient müşteri pelanggan клиент 客户 顧客",
)
IDENTIFIER = CODE | vocabulary("index unnamed store customer member till table zip")
STOCK = vocabulary(
    "stock stocks inventory soh hand left leftover leftovers unsold remaining balance closing available",
    "bestand rest übrig reste restant invendus solde existencias inventario saldo estoque sobra giacenza",
    "voorraad lager zapas stan stok sisa kalan остаток 库存 结存 在庫 재고",
)
# What moves stock, as a column's name or as a cell of a ledger.
SOLD = vocabulary(
    "sale sales sold sell issue issues issued dispensed dispense dispatch dispatched consumption consumed",
    "usage used outbound outgoing outward outflow verkauf verkauft abgang ausgang entnahme verbrauch vente",
    "ventes vendu sortie sorties venta ventas vendido salida salidas venda vendas saída saídas vendita",
    "uscita uscite scarico verkoop uitgifte salg försäljning sprzedaż rozchód wydanie prodej výdej satış",
    "çıkış keluar penjualan terjual xuất продажа продажи расход 销售 出库 出庫 販売 출고 판매",
)
RECEIVED = vocabulary(
    "receipt receipts received receive receiving purchase purchases purchased bought buy restock restocked",
    "grn replenishment inbound incoming inward inflow baked produced production einkauf zugang eingang",
    "lieferung achat achats entrée entrées réception compra compras entrada entradas acquisto entrata",
    "entrate carico inkoop ontvangst inköp zakup przychód przyjęcie nákup příjem alış giriş masuk pembelian",
    "nhập приход поступление закупка 采购 进货 入库 入庫 仕入 입고",
)
RETURNED = vocabulary(
    "return returns returned refund refunds refunded retoure rückgabe retour devolución devolução reso zwrot",
    "iade retur возврат 退货 返品 반품",
)
ADJUSTED = vocabulary(
    "waste wasted wastage spoiled spoilage expired damage damaged scrap loss shrinkage writeoff write",
    "discarded adjustment adjust adj correction transfer transfers opening initial stocktake schwund verderb",
    "inventur umlagerung korrektur perte casse ajustement transfert merma ajuste traslado perda списание",
    "报损 盘点 廃棄",
)
TOTAL = vocabulary(
    "total totals subtotal sum summe gesamt gesamtsumme zwischensumme totaal totale totaux razem celkem",
    "toplam итого всего 合计 总计 合計 합계",
)
SUMMARY = TOTAL | vocabulary("average mean avg mittelwert durchschnitt ergebnis gesamtergebnis")
FILLERS = vocabulary("qty quantity units unit level on at of end is the de goods waren menge cantidad 数量")

_TOTAL_FILLERS = vocabulary("grand sub daily day weekly week monthly month general overall")
_KNOWN = frozenset().union(
    *(
        DATE,
        CALENDAR,
        ITEM,
        ITEM_HINT,
        GROUP,
        QUANTITY,
        QUANTITY_HINT,
        MONEY,
        ORDER,
        IDENTIFIER,
        SITE,
        PERSON,
    ),
    *(STOCK, SOLD, RECEIVED, RETURNED, ADJUSTED, SUMMARY, FILLERS),
)
# Words that keep their meaning whatever they are joined to, unlike the 'count' of 'discount'.
_STEMS = vocabulary(
    "quantity qty price menge anzahl datum artikel preis nummer aantal prijs umsatz betrag bestand gruppe"
)
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
# Chinese, Japanese, Korean and Thai names have no spaces, so known words are sought inside them.
_UNSPACED = re.compile(
    "|".join(
        sorted(
            (word for word in _KNOWN if word >= "\u0e00" and word[1:]), key=lambda word: (-len(word), word)
        )
    )
)
_DIGIT = re.compile(r"\d")
