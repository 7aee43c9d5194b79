"""Which term a blotter's header stands for, in English, French or German."""

import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from pricer_xl.cells.errors import PricerError, excel_error, refuse_error, short_text, shown
from pricer_xl.cells.grid import Cell, is_blank
from pricer_xl.cells.options import Option, Options, text
from pricer_xl.cells.values import to_word
from pricer_xl.readers.trades.fields import BOOKING, FIELDS, LABELS
from pricer_xl.readers.trades.words import SIDES, SIGNS

# A blotter's own columns, which change no price. Its figures still show how it writes numbers.
OWN_TEXT, OWN_FIGURE = "#text", "#figure"

_ENGLISH = {
    "type": "product producttype instrument instrumenttype optiontype tradetype dealtype structure",
    "exercise": "style exercisestyle exercisetype optionstyle",
    "expiry": "maturity maturitydate expirydate expiration expirationdate exp expdate",
    "quantity": "qty units numberofoptions position",
    "contracts": "lots numberofcontracts",
    "multiplier": "contractsize contractmultiplier lotsize mult pointvalue",
    "side": "buysell bs direction longshort way",
    "call_put": "cp pc putcall callorput right",
    "strike": "strikeprice strikelevel exerciseprice k",
    "lower": "lowerstrike lowstrike",
    "upper": "upperstrike highstrike",
    "barrier": "barrierlevel barriere",
    "notional": "nominal notionalamount nominalamount",
    "dates": "exercisedates fixingdates observationdates",
    "frequency": "freq couponfrequency observationfrequency",
    "start": "startdate strikedate initialfixingdate",
    "calendar": "calendars holidaycalendar",
    "roll": "businessdayconvention rollconvention",
    "day_count": "daycountfraction daycountconvention",
    "payment_lag": "settlementlag",
    "payment_dates": "paymentdate",
    "close_date": "unwinddate",
    "initial": "initiallevel initialfixing",
    "coupon_level": "couponbarrier",
    "call_level": "autocallbarrier autocalllevel",
    "first_call": "firstcalldate",
    "currency": "ccy curr",
    "status": "tradestatus state",
    "id": "tradeid name dealid",
    "counterparty": "cpty ctpy",
    "underlying": "underlier und",
    "trade_date": "dealdate traded tradedon",
    "comment": "comments remark remarks notes description",
    OWN_TEXT: "trader desk sales salesperson broker portfolio folder strategy account entity "
    "legalentity venue exchange isin cusip sedol tradetime timestamp bookedby bookingdate "
    "enteredby user note tag premiumdate premiumcurrency premiumccy",
    OWN_FIGURE: "premium premiumpaid premiumamount price tradeprice tradedprice entryprice "
    "commission fee fees brokerage mtm marketvalue pv npv pnl pl delta gamma theta rho",
}
_FRENCH = {
    "type": "produit typedeproduit typedoption",
    "exercise": "styledexercice typedexercice exercice",
    "expiry": "echeance maturite datedecheance datedematurite dateecheance",
    "quantity": "quantite qte",
    "contracts": "contrats nombredecontrats",
    "multiplier": "multiplicateur quotite",
    "side": "sens achatvente",
    "strike": "prixdexercice prixexercice",
    "barrier_type": "typedebarriere",
    "notional": "notionnel montantnominal",
    "frequency": "frequence periodicite",
    "start": "debut datededebut",
    "initial": "niveauinitial",
    "memory": "memoire effetmemoire",
    "coupon_level": "barrieredecoupon barrierecoupon",
    "call_level": "barrierederappel seuilderappel",
    "first_call": "premierrappel",
    "currency": "devise",
    "status": "statut etat",
    "id": "identifiant",
    "counterparty": "contrepartie",
    "underlying": "sousjacent",
    "trade_date": "datedenegociation datedoperation datedetransaction",
    "comment": "commentaire commentaires remarque libelle",
    OWN_TEXT: "operateur negociateur courtier portefeuille strategie compte",
    OWN_FIGURE: "prime prix frais courtage valorisation",
}
_GERMAN = {
    "type": "typ art produkt produkttyp produktart optionstyp optionsart",
    "exercise": "ausubungsart ausuebungsart ausubung stil",
    "expiry": "falligkeit faelligkeit verfall verfallstag verfalltag verfallsdatum laufzeitende",
    "quantity": "menge anzahl stuck stueck stuckzahl stueckzahl",
    "contracts": "kontrakte",
    "multiplier": "multiplikator kontraktgrosse kontraktgroesse",
    "side": "seite richtung kaufverkauf",
    "strike": "basispreis ausubungspreis ausuebungspreis",
    "barrier_type": "barrieretyp barrierentyp barriereart",
    "notional": "nennwert nennbetrag nominalbetrag nominale",
    "frequency": "frequenz haufigkeit haeufigkeit",
    "start": "beginn startdatum",
    "initial": "startwert anfangskurs",
    "coupon": "kupon",
    "coupon_level": "kuponbarriere kuponschwelle",
    "call_level": "tilgungsschwelle",
    "protection": "kapitalschutz",
    "participation": "partizipation",
    "currency": "wahrung waehrung",
    "counterparty": "gegenpartei kontrahent",
    "underlying": "basiswert",
    "trade_date": "handelstag handelsdatum abschlussdatum",
    "comment": "kommentar bemerkung beschreibung",
    OWN_TEXT: "handler haendler makler buch depot konto wkn",
    OWN_FIGURE: "pramie praemie preis gebuhren gebuehren provision marktwert",
}
# Each is that term where no other column is, and else the blotter's own.
_STAND_INS = {
    "id": "ref reference traderef tradeno tradenumber dealno ticket no nr numero nummer",
    "expiry": "tenor duree",
    "counterparty": "client customer kunde",
    "underlying": "ticker symbol",
}
_YEARLY = re.compile(r"(pa|perannum|annual|annuel)$|^(annual|yearly|jahres)")


class Header(NamedTuple):
    term: str = ""
    language: str = ""
    """fr or de, if the word is not English too."""
    stands_in: bool = False
    in_percent: bool = False
    is_yearly: bool = False


def _headers(words: dict[str, str], header: Header) -> dict[str, Header]:
    return {w: header._replace(term=term) for term, text in words.items() for w in text.split()}


_BY_WORD = {
    **{to_word(name): Header(name) for name in FIELDS},
    **_headers(_ENGLISH, Header()),
    **_headers(_FRENCH, Header(language="fr")),
    **_headers(_GERMAN, Header(language="de")),
    **_headers(_STAND_INS, Header(stands_in=True)),
    "laufzeit": Header("expiry", "de", stands_in=True),
}


def _names(cell: Cell) -> tuple[str, ...]:
    return tuple(sorted(_key(name) for name in re.split("[|,]", str(cell))))


def _key(label: Cell) -> str:
    written = f"{label:g}" if isinstance(label, float) else str(label)
    return to_word(written) or written.strip()


IGNORE_COLUMNS: Option[tuple[str, ...]] = Option(
    "ignore_columns",
    "Headers of the trades to skip, as they change no price, such as region | sales credit.",
    _names,
    (),
)


BY = text(
    "by",
    "The header of a column of the trades, such as desk, for a subtotal on each of its values.",
)


def ignored_columns(options: Options) -> tuple[str, ...]:
    """A column that is no term may still be there for subtotals."""
    by = options[BY]
    return (*options[IGNORE_COLUMNS], *([_key(by)] if by and not header_of(by).term else []))


def is_ignored(label: Cell, ignored: Collection[str]) -> bool:
    return bool(ignored) and _key(label) in ignored


def header_of(label: Cell) -> Header:
    return _header(label) if isinstance(label, str) and len(label) < 80 else Header()


@lru_cache(maxsize=1024)
def _header(label: str) -> Header:
    word = to_word(label)
    header = _BY_WORD.get(word)
    if header is None and _is_yearly_coupon(word):
        header = Header("coupon", is_yearly=True)
    if header is None or excel_error(label):
        return Header()
    return header._replace(in_percent="%" in label)


def _is_yearly_coupon(word: str) -> bool:
    return _YEARLY.sub("", word) in ("coupon", "kupon")


def may_be_a_count(label: str) -> bool:
    """Whether the # of a header such as "# Qty" may say "number of", in place of "skip"."""
    term, word = header_of(label).term, to_word(label)
    priced = term in FIELDS and term not in LABELS and term not in BOOKING
    return priced and word in (to_word(term), "qty")


def term_by_content(label: Cell, term: str, cells: Sequence[Cell]) -> str:
    """Desks head buy and sell with Type or Position too, and calls and puts with Side."""
    words = set(map(to_word, cells))
    if term == "side":
        return "call_put" if words <= SIGNS.keys() else term
    # A lone letter is too little: under Type, A is American as well as achat.
    sides = words <= SIDES.keys() and min(map(len, words)) > 1
    return "side" if sides and (term == "type" or to_word(label) == "position") else term


def refuse_unknown(label: Cell, cell: Cell) -> None:
    """Refuse a label that is no term, unless it heads one of the desk's own columns."""
    refuse_error(label)
    if is_blank(label):
        refuse_error(cell)
        raise PricerError(
            f'{shown(cell)} belongs to no term. Give text like "type=european; strike=100", two '
            "columns, or a header over each column."
        )
    if label not in (OWN_TEXT, OWN_FIGURE):
        # Most unknown headers are the desk's own, so only a near miss is taken for a typo.
        near = get_close_matches(str(label).casefold()[:60], FIELDS, 1, 0.75)
        hint = f"Did you mean {near[0]}?" if near else 'PRICER_HELP("trades") lists the terms.'
        raise PricerError(
            f"Unknown term {shown(label)}. {hint} If it changes no price, set "
            f"ignore_columns={short_text(str(label), 40)}, or start its header with #."
        )
