"""Options on a flat market, whose risk a new price can check."""

import udfs

BOOK = [
    ["id", "desk", "Region", "type", "call_put", "strike", "expiry", "quantity"],
    ["a", "Flow", "EU", "european", "call", 100, 1, 10],
    ["b", "Exotics", None, "american", "put", 95, 2, -4],
    ["c", "flow", "US", "european", "put", 90, 0.5, 7],
]
PLAIN = [row[:2] + row[3:] for row in BOOK]
PUT = "type=worst_of; call_put=put; expiry=1; notional=100"


def flat(spot=100, rate=0.03, payout=0.01, vol=0.25):
    return udfs.BS_MODEL(spot, rate, payout, vol)


def worth(model, trades=PLAIN):
    return udfs.BOOK_RISK(model, trades, "output=price")
