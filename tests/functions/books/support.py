"""A small book and the markets that it is priced on."""

import udfs
from tests.support import CAC_TERMS

FLAT = udfs.BS_MODEL(100, 0.03, 0.01, 0.25)
TRADES = [
    "type=european; strike=105%; expiry=1.5; quantity=-2",
    "type=digital; strike=95%; expiry=0.4; payout=50",
    "type=american; call_put=put; strike=100%; expiry=1",
    "type=barrier; strike=100%; barrier=88%; barrier_type=down_out; rebate=1; expiry=1",
    "type=phoenix; expiry=2; frequency=6M; coupon=3%; coupon_level=80%; barrier=60%; notional=100",
    *(f"type=asian; strike=100%; expiry={t}; observations=6" for t in (0.5, 0.6, 0.9)),
]
BOOK, FEW = [[trade] for trade in TRADES], "paths=8192"
SPREAD = "type=call_spread; lower={}; upper={}; expiry={}".format(*CAC_TERMS)
