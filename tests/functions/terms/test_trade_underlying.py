"""A trade against the underlying and the currency of its market."""

import pytest

import udfs
from pricer_xl.pages.sample.market import surface_rows

CALL = "type=call; strike=8000; expiry=1Y"


def named(name, spot=8000):
    return udfs.BS_MODEL(spot, 0.03, 0, 0.2, None, f"underlying={name}")


def test_a_trade_on_another_underlying_is_refused():
    cac = named("CAC")
    blotter = [["type", "strike", "expiry", "underlying"]]
    blotter += [["call", 8000, "1Y", x] for x in (None, "CAC 40", "SPX", "CAC 12/25 C8000 Index")]
    (plain,), (alias,), (other,), (symbol,) = udfs.TRADE_PRICE(cac, blotter)
    assert plain == alias == symbol == pytest.approx(udfs.BS_PRICE(0.2, 8000, 8000, 1, 0.03))
    assert "is on 'SPX', and the market is that of 'CAC'" in other
    assert udfs.TRADE_PRICE(cac, f"{CALL}; underlying=SPX", "accept=other_underlying") == plain


def test_the_real_workbook_knows_its_underlying(cac_file):
    assert "that of 'CAC" in udfs.TRADE_PRICE(str(cac_file), f"{CALL}; underlying=SPX")


def test_the_names_of_a_basket_are_checked_in_order():
    basket = udfs.BASKET_MODEL(0.5, named("CAC"), named("SX5E", 5000))
    worst = "type=worst_of; expiry=1Y; underlying="
    for right in ("CAC | SX5E", ".FCHI / .STOXX50E", "Europe"):
        assert isinstance(udfs.TRADE_PRICE(basket, worst + right), float)
    assert "other_underlying" in udfs.TRADE_PRICE(basket, f"{worst}CAC | SPX")
    cures = {
        "SX5E | CAC": "in that order",
        "SPX | CAC": "in that order",
        "CAC": "Name them all",
        "DAX": "a basket of its own assets",
        "CAC | SX5E | DAX": "a basket of its own assets",
    }
    for wrong, cure in cures.items():
        found = udfs.TRADE_PRICE(basket, worst + wrong, "accept=other_underlying")
        assert cure in found and "accept" not in found
    assert isinstance(udfs.TRADE_PRICE(basket, f"{CALL}; asset=2; underlying=SX5E"), float)
    assert "is asset 2" in udfs.TRADE_PRICE(basket, f"{CALL}; asset=1; underlying=SX5E")


def test_a_name_picks_its_asset_from_a_basket():
    cac, other = named("CAC"), named("SX5E", 5000)
    basket, call = udfs.BASKET_MODEL(0.5, other, cac), "type=call; strike=100%; expiry=1Y"
    for name, spot in (("CAC 40", 8000), ("SX5E", 5000), ("CAC 12/25 C8000 Index", 8000)):
        price = udfs.TRADE_PRICE(basket, f"{call}; underlying={name}")
        assert price == pytest.approx(udfs.BS_PRICE(0.2, spot, spot, 1, 0.03))
    note = "type=athena; coupon=2%; frequency=3M; expiry=1Y; initial=7500; start=0; underlying=CAC"
    assert udfs.TRADE_PRICE(basket, note) == pytest.approx(udfs.TRADE_PRICE(cac, note))
    quanto = udfs.QUANTO_MODEL(named("SPX", 6000), 0.03, 0.1, 0.3)
    price = udfs.TRADE_PRICE(udfs.BASKET_MODEL(0.5, cac, quanto), f"{call}; underlying=SPX")
    assert price == pytest.approx(udfs.TRADE_PRICE(quanto, call))
    swapped = udfs.BASKET_MODEL(0.5, cac, other)
    assert "that of 'SX5E'" in str(udfs.BOOK_EXPLAIN(basket, swapped, f"{call}; underlying=CAC"))


def test_a_trade_in_another_currency_needs_a_model_that_converts():
    cac, plain = named("CAC"), udfs.BS_MODEL(8000, 0.03, 0, 0.2)
    assert isinstance(udfs.TRADE_PRICE(cac, f"{CALL}; currency=eur"), float)
    assert "pays in USD" in udfs.TRADE_PRICE(cac, f"{CALL}; currency=USD")
    assert "pays in USD" in udfs.TRADE_PRICE(plain, f"{CALL}; underlying=CAC; currency=USD")
    assert isinstance(udfs.TRADE_PRICE(plain, f"{CALL}; currency=USD"), float)
    quanto = udfs.QUANTO_MODEL(cac, 0.04, 0.1, 0.3)
    assert isinstance(udfs.TRADE_PRICE(quanto, f"{CALL}; underlying=CAC; currency=USD"), float)


def test_a_desk_finds_an_underlying_by_any_of_its_names():
    names = [["SX5E", "EUR"], ["SAN FP", "EUR"], ["SAN SM", "EUR"]]
    models = [udfs.BS_MODEL(8000, 0.03, 0, vol) for vol in (0.2, 0.3, 0.4)]
    desk = udfs.DESK_MARKET(names, [["EUR", 1]], 0.5, *models)
    for name, model in zip(("Euro Stoxx 50", "SAN.PA", "SAN SM Equity"), models, strict=True):
        price = udfs.TRADE_PRICE(desk, f"{CALL}; underlying={name}")
        assert price == pytest.approx(udfs.TRADE_PRICE(model, CALL))
    assert "may be SAN FP or SAN SM" in udfs.TRADE_PRICE(desk, f"{CALL}; underlying=SAN")


@pytest.mark.parametrize(
    "own",
    [
        lambda: udfs.BS_MODEL(100, 0.03, 0, 0.25),
        lambda: udfs.CEV_MODEL(100, 0.03, 0, 0.25, 0.5),
        lambda: udfs.HESTON_MODEL(100, 0.03, 0, 0.06, 1.5, 0.06, 0.5, -0.7),
        lambda: udfs.SURFACE_FIT(surface_rows()),
    ],
    ids=["flat", "cev", "heston", "local vol"],
)
def test_a_quanto_forward_struck_at_the_money_forward_is_worth_nothing(own):
    quanto, trade = udfs.QUANTO_MODEL(own(), 0.05, 0.2, -0.6), "expiry=2.7; strike=ATMF; type="
    asset = udfs.TRADE_PRICE(quanto, "type=forward; strike=0; expiry=2.7")
    forward, call, put = (udfs.TRADE_PRICE(quanto, trade + x) for x in ("forward", "call", "put"))
    assert forward == pytest.approx(0, abs=1e-6 * asset)
    assert call == pytest.approx(put, abs=1e-4 * asset)
