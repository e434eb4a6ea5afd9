"""The usual headings and sheet names, and what a heading says beyond its name.

Each list has English first, then German, French, Spanish, Italian, Portuguese, Dutch, Polish,
Czech, Swedish, Russian and Chinese, where they have a usual word. Case, accents and punctuation
make no difference.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from flowcert.formats.cells import spelling
from flowcert.shop.calendar import unit_named

Words = dict[str, None]  # spellings, the best first
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def words(phrases: str, endings: str = "") -> Words:
    """The spellings of phrases between commas, each also with each of the endings."""
    return dict.fromkeys(
        spelling(form + ending)
        for phrase in phrases.split(",")
        for form in (phrase, phrase.translate(_UMLAUTS))
        for ending in ("", *endings.split())
    )


_LABELS = "name id no nr number code ref label"
_MORE_LABELS = f"{_LABELS} nummer snummer snr n 号 编号 名称"
_MOMENTS = "date time datetime by at on from day"

ORDER = words("job, jobs, order, orders, work order, production order, wo", _LABELS) | words(
    "auftrag, aufträge, fertigungsauftrag, commande, commandes, n commande, n de commande, "
    "numéro de commande, ordre de fabrication, of, n of, pedido, pedidos, n pedido, no pedido, "
    "número de pedido, orden, orden de trabajo, orden de fabricación, ordine, ordini, n ordine, "
    "numero ordine, commessa, ordem, ordem de produção, encomenda, ordernummer, werkorder, "
    "opdracht, zlecenie, nr zlecenia, zamówienie, zakázka, заказ, номер заказа, 订单, 訂單, 工单, "
    "工單, 工件, 作业",
    _MORE_LABELS,
)
NAME = words("name, nom, nombre, nome, naam, bezeichnung, nazwa, název, namn, название, 名称")
# The best spelling comes first: a list with an order and a product is named by the order.
JOB = ORDER | words("name, id") | words("task, item, part, product", _LABELS)
PRODUCT = words(
    "product, products, item, part, article, sku, model, style, produkt, artikel, teil, produit, "
    "référence, producto, artículo, prodotto, articolo, produto, artigo, wyrób, výrobek, изделие, "
    "продукт, 产品, 產品, 品名, 型号, 物料",
    _MORE_LABELS,
)

# A column with one of these headings has its role, whatever it holds.
CERTAIN_ROLES = {
    "due": words("due, deadline, delivery, deliver, due dates, promised, required, need", _MOMENTS)
    | words(
        "ship by, finish by, complete by, needed by, ship date, promise date, date due, dd, dj"
    ),
    "release": words("release, released, ready, arrival, available, earliest start", _MOMENTS)
    | words("earliest, not before, rj"),
    "weight": words("weight, weights, job weight, priority, importance, penalty, wj"),
    "batch": words("batch, batches", _LABELS),
}
PRIORITY = words(
    "priority, prio, urgency, importance, priorität, dringlichkeit, priorité, prioridad, priorità, "
    "prioridade, prioriteit, priorytet, priorita, prioritet, приоритет, 优先级, 優先級, 优先度",
    "level class",
)
# These could also name a stage, so they give way to a machine count.
LIKELY_ROLES = {
    "due": words(
        "requested delivery, requested delivery date, requested date, date required, date needed, "
        "date promised, dispatch date, shipping date, target date, liefertermin, lieferdatum, "
        "termin, fällig, fällig am, fälligkeit, fälligkeitsdatum, endtermin, wunschtermin, "
        "kundentermin, fertigstellungstermin, frist, échéance, date d'échéance, date de livraison, "
        "date livraison, livraison, date limite, date due, délai, fecha de entrega, fecha entrega, "
        "entrega, fecha límite, vencimiento, fecha de vencimiento, plazo, scadenza, "
        "data di scadenza, data scadenza, consegna, data di consegna, data consegna, prazo, "
        "prazo de entrega, data de entrega, data entrega, vencimento, leverdatum, vervaldatum, "
        "termin dostawy, termin realizacji, data dostawy, termín dodání, leveransdatum, "
        "leveringsdato, срок, срок сдачи, срок поставки, дата отгрузки, 交期, 交货期, 交货日期, "
        "交货时间, 交付日期, 交付时间, 截止日期, 截止时间, 到期日, 交貨期, 交貨日期, 納期"
    ),
    "release": words(
        "material ready, material available, material date, freigabe, freigabedatum, "
        "freigabetermin, frühester start, frühester beginn, verfügbar ab, bereit ab, "
        "date de disponibilité, disponible le, début au plus tôt, disponible desde, "
        "fecha de liberación, liberación, fecha de disponibilidad, rilascio, data di rilascio, "
        "disponibile dal, liberação, data de liberação, vrijgave, vrijgavedatum, beschikbaar "
        "vanaf, vroegste start, dostępne od, tidigaste start, дата поступления, 释放时间, "
        "到达时间, 最早开始, 最早开始时间, 最早开工时间, 最早开工日期, 到料日期"
    ),
    "weight": PRIORITY
    | words(
        "gewichtung, wichtigkeit, pondération, pénalité, ponderación, importancia, importanza, "
        "weging, gewicht, poids, peso, waga, váha, vikt, вес, 权重, 權重"
    ),
    "rank": words("rank, ranking, priority rank, rang, rangfolge, rango, 排名"),
    "quantity": words("count, amount, units, lot size, batch size, order size, volume, nombre"),
}
MASS_OR_WEIGHT = words("gewicht, poids, peso, waga, váha, vikt, вес")
QUANTITY = re.compile(
    r"\b(qty|quantity|quantities|pieces|pcs|\w*menge|st(u|ue)ck(zahl)?|stk|anzahl|losgr(o|oe)sse"
    r"|quantite|qte|cantidad|cant|unidades|piezas|quantita|q ?ta|pezzi|quantidade|qtde?|aantal"
    r"|hoeveelheid|ilosc|mnozstvi|antal|количество|кол во)\b|数量|數量|件数"
)
FAMILY = words(
    "family, product family, setup family, setup group, changeover group, familie, rüstfamilie, "
    "rüstgruppe, produktfamilie, famille, familia, famiglia, rodzina, семейство, 产品族, 系列",
    _LABELS,
)
# Dates under these headings are history or a result, and no limit on the plan.
OTHER_DATE = words(
    "order date, date ordered, ordered, order entry, entry date, entered, created, creation date, "
    "booked, invoice date, invoiced, updated, last updated, modified, last modified, changed, "
    "printed, exported, timestamp, auftragsdatum, bestelldatum, auftragseingang, erstellt, "
    "angelegt, date de commande, date commande, date de création, fecha de pedido, fecha pedido, "
    "data ordine, data do pedido, orderdatum, besteldatum, data zamówienia, дата заказа, 下单日期, "
    "下单时间, 订单日期, 创建时间",
    "on at am date",
)
NOT_A_STAGE = re.compile(
    r"\b(amount|count|units|price|cost|value|revenue|total|sum|customer|client|notes?|comments?"
    r"|remarks?|description|id|no|nr|number|index|row|unnamed|code|sku|ref|size|length|width|height"
    r"|kg|lbs?|year|week|date|zip|phone|lot|status|kunde|kundennummer|preis|summe|gesamt|bemerkung"
    r"|prix|cliente|precio|prezzo|preco|klant|prijs|cena)\b|客户|单价|金额|备注|合计|^\W*$"
)
TOTALS = words(
    "total, totals, sum, grand total, subtotal, summe, gesamt, gesamtsumme, totale, totaal, suma, "
    "razem, celkem, summa, итого, всего, 合计, 总计"
)
MACHINE_COUNT = words(
    "machines, machine count, machines count, machines per stage, machine per stage, "
    "number of machines, no of machines, maschinen, anzahl maschinen, maschinenanzahl, "
    "nombre de machines, máquinas, número de máquinas, macchine, aantal machines, maszyny, stroje, "
    "maskiner, станки, 机器数, 机器数量, 设备数, 设备数量, 台数"
)
STAGE = words(
    "stage, operation, step, process, work center, work centre, workstation, station, department, "
    "op, stufe, arbeitsgang, vorgang, arbeitsplatz, schritt, prozess, étape, étage, poste, etapa, "
    "operación, proceso, fase, operazione, reparto, operação, bewerking, stap, etap, operacja, "
    "operace, операция, этап, 工序, 阶段, 工段",
    _MORE_LABELS,
)
SEQUENCE = words("sequence, seq, op seq, reihenfolge, folge, secuencia, sequenza, 顺序", "no nr")
MACHINE = words(
    "machine, resource, equipment, maschine, maschinenname, anlage, ressource, máquina, macchina, "
    "maszyna, stroj, maskin, станок, 机器, 设备, 机台, 機台",
    _MORE_LABELS,
)
TIME = words(
    "time, times, processing time, process time, run time, run, duration, minutes, hours, seconds, "
    "zeit, dauer, bearbeitungszeit, laufzeit, stückzeit, temps, durée, tiempo, duración, tempo, "
    "durata, duração, tijd, duur, bewerkingstijd, czas, tid, время, 时间, 工时, 加工时间, 单件工时"
)
SETUP = words(
    "setup, setup time, changeover, changeover time, make ready, rüsten, rüstzeit, umrüstzeit, "
    "réglage, temps de réglage, tiempo de preparación, cambio, attrezzaggio, omsteltijd, "
    "insteltijd, przezbrojenie, ställtid, наладка, 准备时间, 换型时间, 换模时间, 换型"
)
FROM = words(
    "from, previous, start, begin, starts, von, beginn, anfang, de, début, desde, inicio, da, "
    "dalle, inizio, van, od, z, från, с, начало, 从, 开始, 前",
    "time date family product colour color job 时间 日期 产品",
)
TO = words(
    "to, next, end, finish, ends, until, nach, bis, ende, à, vers, fin, hasta, alle, fine, para, "
    "até, fim, naar, tot, einde, do, na, till, до, конец, 到, 至, 结束, 后",
    "time date family product colour color job 时间 日期 产品",
)
START = words("beginn, anfang, début, inicio, inizio, początek, начало, 开始", "时间 zeit")
END = words("ende, fin, fine, fim, einde, koniec, конец, 结束", "时间")
COMMON_HEADINGS = JOB | PRODUCT | STAGE | MACHINE | LIKELY_ROLES["due"] | words("数量, количество")

_MORE_UNITS = {
    spelt: unit
    for unit, phrases in {
        "seconds": "sek, sekunden, secondes, seg, segundos, secondi, seconden, сек, 秒",
        "minutes": "mn, minuten, minutos, minuti, minuty, minut, minuter, мин, 分, 分钟, 分鐘",
        "hours": "std, stunden, heures, horas, ore, uur, uren, godz, hod, timmar, ч, 小时, 小時",
        "days": "tage, jours, días, giorni, dagen, dni, dagar, дни, 天",
    }.items()
    for spelt in words(phrases)
}
_WHOLE = ORDER | words("batch, lot, run, los, charge, lote, lotto, 单, 批")
_PIECE = words(
    "pc, pcs, piece, pieces, unit, units, item, part, ea, each, st, stk, stück, pce, unité, pieza, "
    "unidad, ud, pz, pezzo, peça, stuk, szt, ks, шт, 件, 个"
)
_PER = r"(?:\b(?:per|pro|je|par|por|al|na)\b|/|每)"
_RATIO = re.compile(rf"(?P<top>[^\W\d]*)\.? ?{_PER} ?(?P<many>\d[\d,. ]*)?(?P<bottom>[^\W\d]*)\.?")
_EACH = re.compile(r"(?i)\beach\b|st(ü|ue)ckzeit|unitaire|unitario|单件|每件")


class Heading(NamedTuple):
    name: str
    key: str  # the spelling without any remark in brackets
    unit: str | None = None
    pieces: int | None = None  # how many a time is for; 0 for the whole order; None if unsaid
    rate: bool = False  # the cells are pieces per unit of time

    @property
    def stage_key(self) -> str:
        """The spelling by which "Cut time" and "Cut" are one stage."""
        return without(self.key, TIME) or self.key


@lru_cache(maxsize=4096)
def parse_heading(heading: str) -> Heading:
    """The name and unit in "Cut (min)", "cut_hours", "Cut (min/pc)" or "Cut (pcs/h)"."""
    text = " ".join(heading.split())
    if len(text) > 200:
        return Heading(text, spelling(text[:200]))
    plain = re.search(r"[(\[](?:in )?([\w.]+)[)\]]$|(?:_| in | )([a-zA-Z]{3,7})$", text)
    if plain and plain.start() and (unit := unit_named(plain[1] or plain[2])):
        name = text[: plain.start()].strip()
        if not re.search(rf"(?i){_PER}$", name.replace("_", " ")):
            return parse_heading(name)._replace(unit=unit)
    bracket = re.fullmatch(r"(.+?) ?[(\[（]([^()\[\]（）]*)[)\]）]\W*", text)
    name, remark = bracket.groups() if bracket else (text, "")
    if ratio := _ratio(name, remark.lower(), bracketed=True):
        return ratio
    for gap in re.finditer("[ _]|^", name):
        rest = name[gap.end() :].replace("_", " ").lower()
        if ratio := _ratio(name[: gap.start()].rstrip(" ,") or "time", rest, bracketed=False):
            return ratio._replace(unit=ratio.unit or unit_in(remark))
    unit = unit_in(re.sub(r"(?i)^(in|en) | each$", "", remark)) or _bare_unit(name)
    return Heading(text, spelling(name), unit, 1 if _EACH.search(text) else None)


def unit_in(text: str) -> str | None:
    return unit_named(text) or _MORE_UNITS.get(spelling(text))


def without(key: str, vocabulary: Words) -> str | None:
    """What is left of a spelling that begins or ends with one of the words."""
    for word in sorted(vocabulary, key=len, reverse=True):
        if len(word) > 3 or word == "run" or not word.isascii():
            for rest in (key.removeprefix(word), key.removesuffix(word)):
                if rest != key:
                    return rest
    return None


def plain_words(text: str) -> str:
    """Lower-case words without accents, for patterns: "OrderQté" gives "order qte"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", unicodedata.normalize("NFC", text))
    return " ".join(map(spelling, re.findall(r"\w+", spaced)))


def _bare_unit(name: str) -> str | None:
    return unit_named(name) if spelling(name) in TIME else None


def _ratio(name: str, remark: str, bracketed: bool) -> Heading | None:
    if not (found := _RATIO.fullmatch(remark.strip())):
        return None
    top, bottom = spelling(found["top"]), spelling(found["bottom"])
    unit, many = unit_in(top), re.sub(r"\D", "", found["many"] or "")
    if not unit and unit_in(bottom) and not many and (top in _PIECE or (bracketed and top)):
        return Heading(name, spelling(name), unit_in(bottom), 1, rate=True)
    # Without brackets, "Dye/Jet" and "Line D/2" are machines.
    known = bottom in _PIECE or bottom in _WHOLE
    if not ((unit and (bracketed or known)) or (not top and (known or (bracketed and many)))):
        return None
    if unit_in(bottom) or not (bottom or many) or (not bracketed and remark.startswith("/")):
        return None
    return Heading(name, spelling(name), unit, 0 if bottom in _WHOLE else int(many or 1) or 1)
