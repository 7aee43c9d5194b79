"""Sample terms for every trade type. A new type needs a line in each dictionary."""

from pricer_xl.trades.catalogue import TYPES
from pricer_xl.trades.trade import Contract

# The other types have no payment dates to walk, and each has a file in tests/trades.
CONTRACTS = [name for name, kind in TYPES.items() if issubclass(kind, Contract)]

TERMS = {
    "european": "strike=100",
    "forward": "strike=100",
    "digital": "strike=100; payout=asset; call_put=put",
    "call_spread": "lower=90; upper=110",
    "put_spread": "lower=90%; upper=110%",
    "legs": "strikes=90|100|110; quantities=1|-2|1",
    "american": "strike=100; call_put=put",
    "bermudan": "strike=100; call_put=put; frequency=quarterly",
    "barrier": "strike=100; barrier=80; barrier_type=down and out; rebate=1",
    "asian": "strike=100; observations=4",
    "lookback": "strike=floating",
    "forward_start": "start=0; strike=100%",
    "cliquet": "frequency=3M; local_cap=5%; floor=0; fixings=98",
    "basket": "strike=100%",
    "spread": "strike=0",
    "worst_of": "call_put=put",
    "best_of": "notional=100",
    "variance_swap": "strike=0.2; start=-0.5; accrued_variance=0.05; cap=2.5",
    "corridor_swap": "strike=0.2; start=-0.5; accrued_variance=0.05; lower=80",
    "gamma_swap": "strike=0.2; start=-0.5; accrued_variance=0.05; initial=95",
    "variance_option": "strike=0.2; start=-0.5; accrued_variance=0.05; frequency=weekly",
    "autocall": "frequency=3M; coupon=2%; barrier=60%",
    "athena": "observations=2; coupon=2%; barrier=60%; monitoring=continuous",
    "phoenix": "frequency=3M; coupon=2%; coupon_level=70%; barrier=60%; memory=true",
    "reverse_convertible": "coupon=8%; barrier=70%",
    "capital_protected": "cap=130%",
    "snowball": "frequency=3M; coupon=15%; barrier=80%; call_level=103%; monitoring=weekly",
    "fixed_coupon_note": "frequency=3M; coupon=8% p.a.; barrier=70%; strike=90%",
    "callable_note": "frequency=3M; coupon=2%; coupon_level=70%; memory=true; barrier=60%",
    "accumulator": "strike=95%; barrier=105%; gearing=2; frequency=weekly",
    "decumulator": "strike=105; barrier=95; frequency=monthly",
    "range_accrual": "frequency=3M; coupon=2%; lower=80%; monitoring=weekly",
    "shark_fin": "barrier=130%; rebate=2%; monitoring=continuous",
    "twin_win": "barrier=60%; cap=150%; monitoring=weekly",
    "double_barrier": "strike=100; lower=80; upper=130; rebate=1",
    "one_touch": "barrier=120",
    "no_touch": "barrier=80%; payout=10",
    "volatility_swap": "strike=0.2; start=-0.5; accrued_variance=0.05; frequency=weekly",
    "script": "top=1; on monthly: top = MAX(top, perf); on expiry: pay top - perf",
}
# The types that need a market of several underlyings.
SEVERAL = ("basket", "spread", "worst_of", "best_of")

# The same types, for five weeks along the closes of tests/functions/lives.
NOTE = "frequency=1W; coupon=1%; notional=100"
SWAP = "strike=0.25; notional=1000; frequency=daily"
WALKED_TERMS = {
    "european": "strike=100",
    "forward": "strike=99",
    "digital": "strike=97; payout=10; call_put=put",
    "call_spread": "lower=95; upper=105",
    "put_spread": "lower=90; upper=100",
    "legs": "strikes=95|100|105; quantities=1|-2|1",
    "american": "strike=100; call_put=put",
    "bermudan": "strike=90; call_put=put; frequency=1W",
    "barrier": "strike=100; call_put=put; barrier=96; barrier_type=down_in",
    "barrier out": "strike=100; barrier=96; barrier_type=down_out; rebate=1; frequency=1W",
    "asian": "strike=100; call_put=put; frequency=1W",
    "lookback": "strike=floating",
    "forward_start": "call_put=put",
    "cliquet": "frequency=1W; local_floor=0; notional=100",
    "basket": "strike=1; call_put=put; initial=100|50; notional=100",
    "spread": "strike=45",
    "worst_of": "call_put=put; notional=100",
    "best_of": "notional=100",
    "variance_swap": SWAP,
    "corridor_swap": f"{SWAP}; lower=95",
    "gamma_swap": SWAP,
    "variance_option": SWAP,
    "autocall": f"{NOTE}; call_level=101%; barrier=96%; monitoring=continuous",
    "athena": f"{NOTE}; call_level=97%; first_call=3W; barrier=80%",
    "phoenix": (
        f"{NOTE}; call_level=110%; coupon_level=98%; memory=true; barrier=96%; monitoring=dates"
    ),
    "reverse_convertible": f"{NOTE}; barrier=90%",
    "capital_protected": f"{NOTE}; strike=90%",
    "snowball": "frequency=1W; coupon=15%; call_level=103%; barrier=96%; notional=100",
    "fixed_coupon_note": f"{NOTE}; call_level=103%; barrier=96%; monitoring=daily",
    "callable_note": "frequency=1W; coupon=0.1%; coupon_level=98%; memory=true; notional=100",
    "accumulator": "strike=98; barrier=108; gearing=2",
    "decumulator": "strike=102; barrier=95",
    "range_accrual": f"{NOTE}; lower=96%; upper=102%",
    "shark_fin": "barrier=96%; rebate=1%; notional=100",
    "twin_win": "barrier=90%; notional=100",
    "double_barrier": "strike=100; lower=96; upper=110; barrier_type=in; call_put=put",
    "one_touch": "barrier=96; barrier_type=down; paid_at=expiry; payout=10",
    "no_touch": "barrier=110; barrier_type=up; payout=10",
    "volatility_swap": SWAP,
    "script": "low=1; notional=100; on daily: low = MIN(low, perf); on weekly: pay perf - low",
}
