"""The terms that say how large a trade is, what it is on, and how it is booked."""

from pricer_xl.trades.terms.term import Role, Term, Unit

TERMS = (
    Term(
        "quantity",
        Unit.SIZE,
        "1 by default, and negative if sold. Like any amount, it may be 100k or 2.5m.",
        english="qty units numberofoptions position",
        french="quantite qte",
        german="menge anzahl stuck stueck stuckzahl stueckzahl",
    ),
    Term(
        "notional",
        Unit.SIZE,
        "Money, 1 by default. It multiplies notes, returns and performances. An option on one "
        "asset is then on notional / initial units.",
        english="nominal notionalamount nominalamount",
        french="notionnel montantnominal",
        german="nennwert nennbetrag nominalbetrag nominale",
    ),
    Term(
        "vega_notional",
        Unit.SIZE,
        "What a point of volatility is worth near the strike. Else notional is per unit of "
        "variance.",
    ),
    Term(
        "asset",
        Unit.NUMBER,
        "Under a BASKET table: the number of the asset that a one-asset trade is on, unless "
        "underlying names it.",
    ),
    Term(
        "side",
        Unit.WORD,
        "buy or sell, in place of the sign of quantity.",
        role=Role.BOOKING,
        english="buysell bs direction longshort way",
        french="sens achatvente",
        german="seite richtung kaufverkauf",
    ),
    Term(
        "contracts",
        Unit.SIZE,
        "In place of quantity, with a multiplier.",
        role=Role.BOOKING,
        english="lots numberofcontracts",
        french="contrats nombredecontrats",
        german="kontrakte",
    ),
    Term(
        "multiplier",
        Unit.SIZE,
        "Units of the underlying in each of contracts or quantity: 1 by default.",
        role=Role.BOOKING,
        english="contractsize contractmultiplier lotsize mult pointvalue",
        french="multiplicateur quotite",
        german="multiplikator kontraktgrosse kontraktgroesse",
    ),
    Term(
        "exercise",
        Unit.WORD,
        "european, american or bermudan, where type says only call, put or vanilla.",
        role=Role.BOOKING,
        english="style exercisestyle exercisetype optionstyle",
        french="styledexercice typedexercice exercice",
        german="ausubungsart ausuebungsart ausubung stil",
    ),
    Term(
        "currency",
        Unit.WORD,
        "What it pays in. Under a DESK_MARKET table, one that is not its underlying's makes it a "
        "quanto.",
        role=Role.BOOKING,
        english="ccy curr",
        french="devise",
        german="wahrung waehrung",
    ),
    Term(
        "composite",
        Unit.WORD,
        "true if its levels are the underlying's converted into currency, not a quanto.",
        role=Role.BOOKING,
    ),
    Term(
        "status",
        Unit.WORD,
        "Such as live. One that is cancelled or closed is refused, unless it has close_date.",
        role=Role.BOOKING,
        english="tradestatus state",
        french="statut etat",
    ),
    Term(
        "split_adjusted",
        Unit.WORD,
        "true if the levels and the size of a live trade are adjusted already for every split; "
        "false if they are as dealt.",
        role=Role.BOOKING,
    ),
    Term(
        "cost",
        Unit.CASH,
        "For BOOK_EXPLAIN: all the cash paid for it on trade_date; negative if received.",
        role=Role.BOOKING,
    ),
    Term(
        "close_date",
        Unit.TIME,
        "When it was sold, unwound or exercised. From that day it is worth nothing.",
        role=Role.BOOKING,
        english="unwinddate",
    ),
    Term(
        "proceeds",
        Unit.CASH,
        "For BOOK_EXPLAIN: all the cash received on close_date; negative if paid.",
        role=Role.BOOKING,
    ),
    Term(
        "id",
        Unit.NAME,
        "Your name for the trade. Like book, counterparty and comment, it changes no price.",
        role=Role.LABEL,
        english="tradeid name dealid",
        french="identifiant",
        stand_ins="ref reference traderef tradeno tradenumber dealno ticket no nr numero nummer",
    ),
    Term("book", Unit.NAME, "", role=Role.LABEL),
    Term(
        "counterparty",
        Unit.NAME,
        "",
        role=Role.LABEL,
        english="cpty ctpy",
        french="contrepartie",
        german="gegenpartei kontrahent",
        stand_ins="client customer kunde",
    ),
    Term(
        "comment",
        Unit.NAME,
        "",
        role=Role.LABEL,
        english="comments remark remarks notes description",
        french="commentaire commentaires remarque libelle",
        german="kommentar bemerkung beschreibung",
    ),
    Term(
        "netting_set",
        Unit.NAME,
        "For exposure: trades net if they share both this and their counterparty.",
        role=Role.LABEL,
    ),
    Term(
        "template",
        Unit.NAME,
        "In a script with rules: the name under which trades can reuse it. In a trade with no "
        "rules: the name of the script to use.",
        role=Role.LABEL,
    ),
    Term(
        "underlying",
        Unit.NAME,
        "Its name in a DESK_MARKET table, in history, or among the markets of pricer-xl book. For "
        "several, SX5E | SPX.",
        role=Role.LABEL,
        english="underlier und",
        french="sousjacent",
        german="basiswert",
        stand_ins="ticker symbol",
    ),
    Term(
        "trade_date",
        Unit.TIME,
        "When it was dealt. A book leaves it out until then. With history and no start, its life "
        "is replayed from then.",
        role=Role.LABEL,
        english="dealdate traded tradedon",
        french="datedenegociation datedoperation datedetransaction",
        german="handelstag handelsdatum abschlussdatum",
    ),
)
