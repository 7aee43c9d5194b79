"""A desk's market of several underlyings and currencies, and a book on it."""

import udfs

FLAT = udfs.BS_MODEL(100, 0.05, 0.04, 0.2)
LOGNORMAL = {
    "flat": FLAT,
    "local vol": udfs.CEV_MODEL(100, 0.05, 0.04, 0.2, 1),
    "heston": udfs.HESTON_MODEL(100, 0.05, 0.04, 0.04, 1, 0.04, 1e-6, -0.5),
    "clv": udfs.CLV_FIT(FLAT),
}


def option(kind, strike, side):
    return f"type={kind}; strike={strike}; expiry=0.5; call_put={side}"


DATE = "valuation_date=2025-03-03"
MODELS = {
    "SX5E": udfs.BS_MODEL(5000, 0.02, 0.03, 0.18),
    "SPX": udfs.BS_MODEL(6000, 0.04, 0.01, 0.2),
    "N225": udfs.CEV_MODEL(38000, 0.005, 0.02, 0.22, 0.7),
}
NAMES = [["name", "currency"], ["SX5E", "EUR"], ["SPX", "USD"], ["N225", "JPY"]]
RATES = [["currency", "fx_rate", "fx_vol"], ["EUR", 1], ["USD", 0.9, 0.08], ["JPY", 0.006, 0.11]]
PAIRS = [
    ["SX5E", "SPX", 0.7],
    ["SPX", "USD", -0.2],
    ["N225", "JPY", -0.4],
    ["N225", "USD", 0.1],
    ["USD", "JPY", 0.5],
]
DESK = udfs.DESK_MARKET(NAMES, RATES, PAIRS, *MODELS.values(), *[None] * 5, DATE)
BOOK = [
    ["id", "underlying", "currency", "type", "strike", "expiry", "quantity"],
    ["a", "SX5E", None, "call", 5000, "1Y", 10],
    ["b", "spx", "USD", "put", 6000, "1Y", -4],
    ["c", "SPX", "EUR", "call", 6000, "1Y", 3],
    ["d", "SX5E | SPX", "EUR", "worst_of", None, "1Y", 1e5],
]
