"""A small example of each note, and what it pays on monthly paths, worked out without clauses."""

import math
from functools import cache

import numpy as np

import udfs

FLAT = udfs.BS_MODEL(100, 0.03, 0.01, 0.25)
PAIR = udfs.BASKET_MODEL(0, FLAT, FLAT)
QUARTERLY = {"frequency": "3M", "coupon": 0.02}
NOTES = {
    "autocall": {**QUARTERLY, "coupon_level": 0.9, "barrier": 0.8},
    "phoenix": {**QUARTERLY, "coupon_level": 0.9, "barrier": 0.8},
    "athena": {**QUARTERLY, "barrier": 0.8},
    "fixed_coupon_note": {**QUARTERLY, "barrier": 0.8},
    "callable_note": {**QUARTERLY, "coupon_level": 0.9, "barrier": 0.8},
    "reverse_convertible": {**QUARTERLY, "barrier": 0.8},
    "snowball": {"frequency": "3M", "coupon": 0.12, "barrier": 0.8, "monitoring": "expiry"},
    "capital_protected": {"protection": 0.9},
    "range_accrual": {**QUARTERLY, "lower": 0.9, "upper": 1.1, "monitoring": "monthly"},
    "shark_fin": {"barrier": 1.3, "monitoring": "expiry"},
    "twin_win": {"barrier": 0.8, "monitoring": "expiry"},
}
AUTOCALLS = {"autocall", "phoenix", "athena", "fixed_coupon_note", "snowball"}
QUARTERS = (3, 6, 9, 12)


def sheet(kind, **changes):
    """The example, which runs for a year, with some terms changed. None clears a term."""
    terms = {"type": kind, "expiry": "1Y"} | NOTES[kind] | changes
    written = {
        name: " | ".join(map(str, value)) if isinstance(value, tuple) else value
        for name, value in terms.items()
    }
    return "; ".join(f"{name}={value}" for name, value in written.items() if value is not None)


@cache
def price(kind, options=None, **changes):
    model = PAIR if "weights" in changes else FLAT
    return udfs.TRADE_PRICE(model, sheet(kind, **changes), options)


@cache
def paths(seed):
    """Levels over the spot, by month from 0 to 12 and by path."""
    moves = np.random.default_rng(seed).standard_normal((12, 100_000)) * 0.25 / math.sqrt(12)
    logs = np.cumsum(np.hstack([moves, -moves]) + (0.02 - 0.25**2 / 2) / 12, axis=0)
    return np.exp(np.vstack([np.zeros(200_000), logs]))


class PlainNote:
    """Any of the notes but the callable one, as docs/notes.md describes it."""

    def __init__(self, kind, **changes):
        self.kind, self.terms = kind, NOTES[kind] | changes
        self.get = self.terms.get
        self.first_month, self.perf = 0, paths(0)
        if "weights" in changes:
            self.perf = changes["weights"][0] * paths(0) + changes["weights"][1] * paths(1)
        if "initial_dates" in changes:
            fixings = self.perf[1:3]
            lowest = self.get("initial_type") == "lowest"
            self.first_month = 2
            self.perf = self.perf / (fixings.min(axis=0) if lowest else fixings.mean(axis=0))
        self.perf = self.perf * 100 / self.get("initial", 100)
        self.strike = self.get("strike", 1.0)

    def by_quarter(self, name, month, usual):
        value = self.get(name, usual)
        return value[(month - 1) // 3] if isinstance(value, tuple) else value

    def step(self, excess):
        spread = self.get("digital_spread")
        return np.clip(1 + excess / spread, 0, 1) if spread else 1.0 * (excess >= 0)

    def rise(self, month):
        return np.clip(self.perf[month], self.strike, self.get("cap", np.inf)) - self.strike

    def hit(self):
        if self.get("barrier") is None or self.get("barrier_hit"):
            return 1.0
        side = -1 if self.kind == "shark_fin" else 1
        monthly = range(max(self.first_month, 1), 13)
        safe = 1.0
        for month in monthly if self.get("monitoring") == "monthly" else [12]:
            clear = side * (self.perf[month] - self.by_quarter("barrier", month, None))
            safe = safe * self.step(clear + self.get("barrier_shift", 0))
        return 1 - safe

    def repayment(self):
        is_leveraged = self.kind in ("capital_protected", "shark_fin", "twin_win")
        gain = self.get("participation", float(is_leveraged)) * self.rise(12)
        hit, fall = self.hit(), np.maximum(self.strike - self.perf[12], 0)
        if self.kind == "range_accrual":
            return 1.0
        if self.kind == "shark_fin":
            return self.get("protection", 1.0) + hit * self.get("rebate", 0) + (1 - hit) * gain
        protection = self.get("protection", 0.0)
        whole = max(protection, 1)
        loss = np.minimum(self.get("gearing", 1 / self.strike) * fall, whole - protection)
        if_not_hit = {"twin_win": fall, "snowball": self.by_quarter("coupon", 12, 0)}
        return whole + gain - hit * loss + (1 - hit) * if_not_hit.get(self.kind, 0)

    def share_in_range(self, month):
        days = self.perf[max(month - 2, self.first_month + 1) : month + 1]
        inside = self.step(days - self.get("lower")) * self.step(self.get("upper") - days)
        return inside.mean(axis=0)

    def present_values(self):
        cash, alive = 0.0, 1.0
        owed = self.get("missed_coupons", 0) * self.by_quarter("coupon", 3, 0)
        for month in QUARTERS:
            perf, coupon = self.perf[month], self.by_quarter("coupon", month, 0)
            call_level = self.by_quarter("call_level", month, 1.0)
            if self.kind not in AUTOCALLS or month < int(self.get("first_call", "0M")[:-1]):
                call_level = np.inf
            called = perf >= call_level
            if self.kind == "snowball":
                paid = called * coupon * month / 12
            elif self.kind == "range_accrual":
                paid = coupon * self.share_in_range(month)
            else:
                is_athena = self.kind == "athena"
                level = call_level if is_athena else self.by_quarter("coupon_level", month, 0)
                due = self.step(perf - level)
                paid = due * (coupon + owed)
                owed = (1 - due) * (coupon + owed) * self.get("memory", is_athena)
            paid = paid + called * (1 + self.get("call_participation", 0) * self.rise(month))
            cash = cash + alive * paid * math.exp(-0.03 * month / 12)
            alive = alive * ~called
        return cash + alive * self.repayment() * math.exp(-0.03)
