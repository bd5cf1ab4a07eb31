"""Recognises the column headers of a price list, in seven languages, and units of length."""

import re
import unicodedata

from netopt.io.prices.sheets import Cell
from netopt.model.units import FOOT

PRICE = (
    r"cost|price|preis|kosten|prix|\bcout|tarif|precio|preco|\bcusto|prezz|\b(rate|ar"
    r"|ara)\b|egysegar|koltseg"
)
MONEY = (
    r"[€$£¥₹₦]|r\$|us\$|euros?|usd|gbp|chf|huf|pln|zł|czk|kc|sek|nok|dkk|kr|ron|brl|mxn|clp|ars"
    r"|aud|nzd|zar|kes|ksh|tzs|ugx|ngn|ghs|xof|xaf|f?cfa|mad|dzd|tnd|egp|inr|rs|idr|php|cny|jpy"
)
# These mean a price only where no other header does, since some have other meanings too.
_SHORT_PRICE = (
    r"^(p\.? ?u|p\.?v\.?p|p\.? ?unit\w*|pr|prc|pzo|prec|vk|uvp|rrp|msrp|vlr?|valor|importe"
    r"|importo|listino)\b|(lista|netto|brutto|kisker|nagyker)ar\b"
)
_LAYING = (
    r"\b(lay|laying|install|installation|labou?r|pose|posa|montage|montaje|instalacion|colocacion"
    r"|tendido|assentamento|instalacao|mao de obra|mano de obra)\b|verleg|einbau|\blohn|fektet"
    r"|munkadij"
)
_SUPPLY = r"\b(supply|fourniture|suministro|fornecimento|fornitura|liefer\w+)\b"
_TOTAL = r"\b(total\w*|gesamt\w*|osszes\w*|installed|laid)\b"
# The header of a price that includes the laying.
LAID = rf"{_TOTAL}|({_SUPPLY}|\b(in[ck]l\w*|with|mit|avec|con|com|and)\b|[+&]).*({_LAYING})"
_NOT_LAYING = (
    rf"{LAID}|\b(ex|excl?\w*|without|ohne|hors|sans|sin|sem|senza)\b.*({_LAYING})"
    r"|length|lange|depth|tiefe|time|zeit|hours|year"
)
_DIAMETER = r"diam|durchm|atmero|\bdia\b|^atm\W+(mm|cm)\b|(belso|kulso|nevl\w*)\W+atm\b|[ø⌀]"
_INSIDE = r"inner|intern|inside|interi|innen|lichte|belso|\b(int|inn)\b"
_OUTSIDE = r"outer|outside|extern|exteri|estern|aussen|kulso|\bext\b"
# The symbol for a diameter, as in "D int", "Øi" and "d_e".
_D = r"(?:d|dn|[ø⌀]|diam?|diametro|durchm|atm)\W*"
_IN_A_UNIT = r"\W*(in )?(mm|cm|m|in|inch|inches)\b"
_AT_END = rf"\b\.?({_IN_A_UNIT}\W*)?$"

# A header has the first of these meanings that fits it.
_MEANINGS = {
    "per": r"^(price )?(unit|per$|(?<!price )per|basis|uom|u/?m|u\.m\.)\W*(of \w+"
    r"|price basis)?\W*(\w{1,3}\W*)?$"
    r"|^(preis|mengen|verkaufs)?einheit\W*$|^(me|ud|unite|unidade?|unita"
    r"|(mennyisegi )?egyseg)( d[ei] \w+)?\W*$",
    "laying": rf"^(?!.*({_NOT_LAYING})).*({_LAYING})",
    "cost": rf"{PRICE}|([€$£]|\b(eur|usd|gbp|huf|ft))\s*(/|per)",
    "roughness": r"rough|rauh?igkeit|rauheit|rugos|scabrezza|erdesseg|hazen|manning"
    r"|\bc.?(factor|value)|^(h.?w.?)?c$|^k[sb]?\W*mm\W*$"
    r"|^(rug|rugh|rgh|scabr|chw|c\W*h.?w|coef\w*\W+c)\b",
    "sdr": r"^s?dr\W*$|dimension ratio",
    "wall": rf"\bwall|thick|\bwand|epaisseur|espes|spess|vastags|\bfalv|\bthk\b|^(e|s|t|en|e ?min"
    rf"|wt){_IN_A_UNIT}|^(ep|epais|epaiss|esp|sp|s|e|w\.t|wd?st?){_AT_END}",
    "inside": rf"({_INSIDE}).*({_DIAMETER}|weite|size)|({_DIAMETER}).*({_INSIDE})"
    rf"|^({_INSIDE})\w*({_IN_A_UNIT}\W*)?$"
    rf"|(?<!nominal )\bbore\b|\b(i\.?d|d\.? ?i)\b\.?{_IN_A_UNIT}|\bi\.d\.|\b(actual|average|avg"
    rf"|mean|min)\W+id\b|^di$"
    rf"|^{_D}(int|inn|innen|belso)\b|^({_D}[ib]|i\W*[ø⌀]|(int|inn)\W*d|l\.?w){_AT_END}",
    "outside": rf"{_OUTSIDE}|\bo\.?d\b|^d\.? ?[ae]\b({_IN_A_UNIT}\W*)?$|^d[ae]? ?[x×] ?[set]\b"
    rf"|^{_D}(ext|est)\b|^({_D}[aeko]|a\W*[dø⌀]|est){_AT_END}",
    "nominal": r"nominal|nenn|nevleges|\b(dn|nps|nb|nw|nom|nevl)\b|^(d\.n|n\.[bdw]|nd)\b",
    "diameter": _DIAMETER,
    "size": r"(?<!pack )\b(size|d|grosse|dimension|abmessung|taille|tamano|tamanho|medida"
    r"|misura|meret)\b",
    "length": r"length|lange|longu?eur|longitud|\blargo\b|comprimento|lunghezza|hossz|\b(coil"
    r"|stick|roll|pack)|^(l|len|lg|lgth|long|lungh?|compr?)\W+(m|ft)\b"
    r"|^(lg|lgth|long|lungh|compr)\.?$",
    "quantity": r"\b(qty|quantity|menge|quantite|cantidad|quantidade|quantita|mennyiseg"
    r"|qte|cant|qtde?|qta)\b",
    "name": r"descri|\b(name|label|product|bezeichnung|produkt|designation|produit|producto"
    r"|produto|prodotto|megnevezes|termek)\b",
    "kind": r"materia|werkstoff|anyag|\b(class|klasse|classe|clase|pn|type|typ|tipo|tipus|grade"
    r"|series?|rating)\b",
    "weight": r"weight|mass|gewicht|poids|peso|suly|tomeg|\bkg\b|\blbs?\b",
}
PER = re.compile(r"/|\b(per|pro|par|por|je)\b")
BORES = ("inside", "outside", "nominal", "diameter", "size")

LENGTHS = {
    r"μm|um|microns?": 1e-6,
    r"mm|mill?imet(?:er|re|ro|ri)s?": 0.001,
    r"cm|centimet(?:er|re|ro|ri)s?": 0.01,
    r"km|[kq]u?ilomet(?:er|re|ro|ri)s?": 1000.0,
    r"m|lm|ml|fm|rm|lfd?m|mtrs?|mts?|(?:lauf|folyo)?met(?:er|re|ro|ri)s?": 1.0,
    r"millifeet|mft": FOOT / 1000,
    r"ft|lf|rft|foot|feet|pieds?|pies?": FOOT,
    r"yds?|yards?": 3 * FOOT,
    r"mi|miles?": 5280 * FOOT,
    r"inch(?:es)?|in|zoll|pouces?|pulg(?:adas?)?|pol(?:egadas?)?|pollici|coll|huvelyk|\"|''|′′"
    r"|”": FOOT / 12,
}


def words(cell: Cell) -> str:
    """Normalise a cell for matching: lower case, no accents, and joined words set apart."""
    text = f"{cell:g}" if isinstance(cell, float) else cell[:300]
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", text).casefold()
    return "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))


def meaning_of(header: Cell) -> str | None:
    """The kind of column that a header names, such as "cost" or "wall", if it is known."""
    text = words(header)
    return next((name for name, spelling in _MEANINGS.items() if re.search(spelling, text)), None)


def meanings_of(header: list[Cell]) -> list[str | None]:
    """The kind of each column of a header row."""
    meanings = list(map(meaning_of, header))
    if "cost" in meanings:
        return meanings
    texts = list(map(words, header))
    has_total = any(re.search(_TOTAL, text) for text in texts)
    is_split = "laying" in meanings and not has_total
    short = f"{_SHORT_PRICE}|{_SUPPLY}" if is_split else _SHORT_PRICE
    meanings = [
        meaning or ("cost" if re.search(short, text) else None)
        for meaning, text in zip(meanings, texts, strict=True)
    ]
    if "cost" in meanings or has_total:
        return meanings
    # With no other price, an "Installation cost" is the whole cost.
    return [
        "cost" if meaning == "laying" and re.search(_MEANINGS["cost"], text) else meaning
        for meaning, text in zip(meanings, texts, strict=True)
    ]


def length_in(text: str) -> float | None:
    """The unit of length that the text names, in metres."""
    named = (
        size for word, size in LENGTHS.items() if re.search(rf"(?<![a-z])({word})(?![a-z])", text)
    )
    return next(named, None)
