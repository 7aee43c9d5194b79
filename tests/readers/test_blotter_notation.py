"""A desk's ways to write a term give the right price, or are refused."""

import pytest

import udfs
from tests.readers.blotters import CALL, FX, INDEX, MODEL, model_at, price, same
from tests.support import field

NOTE = "type=reverse_convertible; expiry=1Y; barrier=70%"
ATHENA = "type=athena; coupon=1%; barrier=60%"


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("type=call; strike=100; expiry=1Y", CALL),
        ("Product=Put; Strike Price=100; Maturity=1Y; Qty=3", f"{CALL}; call_put=put; quantity=3"),
        ("Produit=call; Prix d'exercice=100; Échéance=1 an; Sens=Vente", f"{CALL}; quantity=-1"),
        ("Typ=Kaufoption; Basispreis=100; Fälligkeit=1 Jahr; Stück=2", f"{CALL}; quantity=2"),
        ("Typ=Call; Basispreis=100; Laufzeit=1J", CALL),
        ("type=call; strike=100; échéance=1J", "type=european; strike=100; expiry=1D"),
        ("type=call; strike=100; expiry=90J", "type=european; strike=100; expiry=90D"),
        ("Product=Option; Type=Put; strike=100; expiry=1Y", f"{CALL}; call_put=put"),
        ("Product=Call; Type=Sell; strike=100; expiry=1Y", f"{CALL}; quantity=-1"),
        (f"{CALL}; Side=Put; Position=Short", f"{CALL}; call_put=put; quantity=-1"),
        ("type=American put; strike=100; expiry=1", "type=american; cp=p; strike=100; expiry=1"),
        ("type=put; style=A; strike=100; expiry=1", "type=american; cp=p; strike=100; expiry=1"),
        (f"{CALL}; side=sell; quantity=100k", f"{CALL}; quantity=-100000"),
        (f"{CALL}; quantity=(1.5k)", f"{CALL}; quantity=-1500"),
        (f"{CALL}; lots=3; contract size=50", f"{CALL}; quantity=150"),
        (f"{CALL}; status=Live; ccy=EUR; trader=Zoé; premium=9,5", CALL),
        (f"{CALL}; # side=sell; # status=dead", CALL),
        (f"{NOTE}; coupon=4%; nominal=2.5m", f"{NOTE}; coupon=4%; notional=2500000"),
        (f"{NOTE}; coupon=4%; nominal=2,5 Mio.", f"{NOTE}; coupon=4%; notional=2500000"),
        (f"{NOTE}; coupon=4.5%; notional=250,000", f"{NOTE}; coupon=4.5%; notional=250000"),
        (f"{NOTE}; coupon=4,5%; notional=250.000", f"{NOTE}; coupon=4.5%; notional=250000"),
        (f"{NOTE}; coupon=4%; notional=1,250,000", f"{NOTE}; coupon=4%; notional=1250000"),
        (f"{CALL}; quantity=1.125", f"{CALL}; quantity=1.1250"),
        ("type=call; strike=99,5; expiry=1; qty=1,125", "type=c; k=99.5; expiry=1; qty=1.1250"),
        ("type=call; strike=100; expiry=2.5m", f"type=call; strike=100; expiry={2.5 / 12}"),
        ("type=call; strike=100; expiry=1,125", "type=call; strike=100; expiry=1.125"),
        ("type=call; strike=ATM; expiry=1Y", CALL),
        (f"{NOTE}; coupon=400bp; strike=ATM", f"{NOTE}; coupon=4%"),
        (f"{NOTE}; coupon=8% p.a.; frequency=quarterly", f"{NOTE}; coupon=2%; frequency=3M"),
        (f"{NOTE}; coupon=800 bps pa; observations=2", f"{NOTE}; coupon=4%; observations=2"),
        (f"{NOTE}; Coupon p.a. (%)=8; dates=6M|1Y", f"{NOTE}; coupon=4%; dates=6M|1Y"),
        (
            "type=reverse_convertible; expiry=18M; coupon=8% per annum",
            "type=reverse_convertible; expiry=18M; coupon=12%",
        ),
        (
            f"{NOTE}; coupon=8% p.a.; start=-1; initial=95",
            f"{NOTE}; coupon=16%; initial=95",
        ),
        (f"{ATHENA}; expiry=2Y; frequency=annually", f"{ATHENA}; expiry=2Y; frequency=1Y"),
        (f"{ATHENA}; expiry=1Y; frequency=4", f"{ATHENA}; expiry=1Y; frequency=3M"),
        (f"{ATHENA}; expiry=1Y; frequency=12", f"{ATHENA}; expiry=1Y; frequency=1M"),
        (f"{ATHENA}; expiry=1Y; frequency=0.25", f"{ATHENA}; expiry=1Y; frequency=3M"),
        (
            f"{ATHENA}; expiry=2Y; frequency=monthly; first_call=3",
            f"{ATHENA}; expiry=2Y; frequency=monthly; first_call=3M",
        ),
        (
            f"{ATHENA}; expiry=3Y; frequency=1Y; first_call=2",
            f"{ATHENA}; expiry=3Y; frequency=1Y; first_call=2Y",
        ),
        (f"{NOTE}; coupon=4%; barrier_hit=oui", f"{NOTE}; coupon=4%; barrier_hit=true"),
        (f"{NOTE}; coupon=4%; barrier_hit=nein", f"{NOTE}; coupon=4%"),
        (
            "type=varswap; strike=20%; expiry=1M; frequency=täglich",
            "type=varswap; strike=20%; expiry=1M; frequency=daily",
        ),
        (
            "type=bermudan; cp=p; strike=100; expiry=Z5; dates=05/09/2025 | 19/12/2025",
            "type=bermudan; cp=p; strike=100; expiry=2025-12-19; dates=2025-09-05 | 2025-12-19",
        ),
        (
            "type=legs; strikes=90|100; quantities=1k|-2k; expiry=1",
            "type=legs; strikes=90|100; quantities=1000|-2000; expiry=1",
        ),
    ],
)
def test_a_desks_way_to_write_a_trade_gives_its_price(typed, plain):
    assert same(price(typed), price(plain))


@pytest.mark.parametrize(
    ("typed", "reason"),
    [
        (f"{NOTE}; coupon=4%; notional=250,000", "may mean 250 or 250000"),
        # Excel wrote the coupon, and somebody typed the notional.
        (f"{NOTE}; coupon=0,04; notional=250,000", "may mean 250 or 250000"),
        (f"{NOTE}; coupon=0.04; quantity=1,125", "may mean 1.125 or 1125"),
        (f"{CALL}; quantity=10.000", "decimal_mark"),
        (f"{CALL}; quantity=1,500k", "may mean 1.5 or 1500"),
        ("type=call; strike=1,125; expiry=1", "may mean 1.125 or 1125"),
        ("type=legs; strikes=95,105; expiry=1", "one strike or two"),
        (f"{ATHENA}; expiry=5Y; frequency=4", "4 times a year, or every 4"),
        (f"{ATHENA}; expiry=1Y; frequency=3", "3 times a year, or every 3"),
        (f"{ATHENA}; expiry=3Y; frequency=12", "12 times a year, or every 12"),
        (f"{ATHENA}; expiry=5Y; frequency=3M; first_call=2", "date number 2, or 2 years"),
        (f"{ATHENA}; expiry=2Y; frequency=3M; first_call=6", "6 years or months"),
        (f"{ATHENA}; expiry=1.96; frequency=1M; initial=90; first_call=3", "date number 3"),
        ("type=call; strike=100; expiry=46,010", "46.01 or 46010"),
        ("type=call; strike=100; tenor=6", "years, months or days"),
        ("type=call; strike=100; expiry=05/09/2025", "2025-09-05 or 2025-05-09"),
        ("type=call; strike=100; expiry=Z4", "expired"),
        ("type=call; call_put=put; strike=100; expiry=1", "type says call"),
        ("Product=call; Type=put; strike=100; expiry=1", "type says"),
        (f"{CALL}; style=american", "both american and european"),
        (f"{CALL}; side=sell; quantity=-5", "bought or sold"),
        (f"{CALL}; side=buy; quantity=-5", "bought or sold"),
        (f"{CALL}; side=client", "neither bought nor sold"),
        (f"{CALL}; status=cancelled", "is not live"),
        (f"{CALL}; status=pending", "may not be live"),
        (f"{CALL}; contracts=5", "Add multiplier"),
        (f"{CALL}; # Qty=5", "Drop the #"),
        (f"{CALL}; region=EMEA", "ignore_columns=region"),
        (f"{NOTE}; coupon=4%; notional=1m; multiplier=10", "Keep one"),
        (f"{NOTE}; coupon=4%; strike=ATMF", "not a number"),
        (f"{NOTE}; Coupon %=0.5", "0.5% or 50%"),
        (f"{NOTE}; coupon=8% p.a.; initial=90", "Add start"),
        ("type=varswap; strike=ATM; expiry=1Y", "not a number"),
        ("type=varswap; strike=20%; expiry=1Y; vega=100k", "Unknown term 'vega'"),
        ("type=call; strike=ATM; expiry=Z5; trade_date=2025-01-15", "today or the trade date"),
    ],
)
def test_what_may_mean_two_things_is_refused_with_its_cause(typed, reason):
    found = price(typed)
    assert isinstance(found, str) and reason in found


@pytest.mark.parametrize(
    ("model", "typed", "plain"),
    [
        (FX, "strike=1,125", "strike=1.1250"),
        (FX, "strike=1.125", "strike=1.1250"),
        (model_at(1100), "strike=1,125", "strike=1125"),
        (INDEX, "strike=8,100; quantity=10,000", "strike=8100; quantity=10000"),
        (INDEX, "strike=8.100; quantity=10.000", "strike=8100; quantity=10000"),
    ],
)
def test_the_spot_settles_a_level(model, typed, plain):
    assert same(*(price(f"type=call; expiry=1; {terms}", model) for terms in (typed, plain)))


@pytest.mark.parametrize("strike", ["1,125", "1.125", "1.100"])
def test_a_percentage_that_excel_made_a_decimal_is_not_taken_for_thousands(strike):
    assert price(f"type=call; expiry=1; strike={strike}", model_at(4000)).startswith("#VALUE!")


def test_a_tiny_strike_that_is_called_absolute_stays():
    found, plain = (
        price(f"type=call; expiry=1; strike={k}", INDEX, "strike_unit=absolute")
        for k in ("7.500", "7.5")
    )
    assert same(found, plain)


def test_a_baskets_strike_with_a_decimal_comma_stays():
    pair = udfs.BASKET_MODEL(0.5, INDEX, INDEX)
    found, plain = (
        price(f"type=basket; initial=8000|8000; expiry=1; strike={k}", pair, "paths=512")
        for k in ("1,125", "1.1250")
    )
    assert same(found, plain)


def test_a_grouped_level_is_not_split_into_a_list():
    found, plain = (
        price(f"{NOTE}; coupon=4%; initial={level}", INDEX) for level in ("8,143.92", "8143.92")
    )
    assert same(found, plain)


@pytest.mark.parametrize("month", ["Dec-27", "DEC27", "déc. 2027", "Dez 27", "Z7", "z27"])
def test_a_month_is_its_third_friday(month):
    assert same(*(price(f"type=call; strike=100; expiry={e}") for e in (month, "2027-12-17")))


def test_at_the_money_forward_a_call_is_worth_a_put():
    assert same(*(price(f"type={kind}; strike=ATMF; expiry=2Y") for kind in ("call", "put")))


def test_a_yearly_coupon_is_solved_as_one():
    yearly, each = (
        udfs.TRADE_SOLVE(MODEL, f"{NOTE}; frequency=3M; coupon={coupon}", "coupon", 1)
        for coupon in ("8% p.a.", "2%")
    )
    assert yearly == pytest.approx(4 * each, rel=1e-6)


def test_a_tenor_counts_from_today_in_an_older_trade_only_if_that_is_accepted():
    older = f"{CALL}; trade_date=2025-01-15"
    assert "may count from the trade date" in price(older)
    found = price(older, options="output=all; accept=no_start")
    assert field(found, "price") == price(CALL)
    assert field(found, "warning").startswith("[no_start]")
