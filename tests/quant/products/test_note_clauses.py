"""Random combinations of a note's clauses against its term sheet, followed one path at a time."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from quant.errors import InputError
from quant.market.curves import Market
from quant.market.fixings import Fixings
from quant.models.black_scholes import BlackScholes
from quant.payoffs.given_paths import along
from quant.products.clauses.barriers import KnockInPut, KnockOut, Monitoring
from quant.products.clauses.calls import Autocall, IssuerCall
from quant.products.clauses.clause import Overhedge
from quant.products.clauses.coupons import Coupons, RangeCoupons, SnowballCoupon
from quant.products.clauses.participation import Participation, TwinWin
from quant.products.clauses.performance import Performance
from quant.products.life import lived
from quant.products.notes import Note
from quant.products.structured_note import StructuredNote
from quant.risk.valuation import value

DAYS = tuple(n / 16 for n in range(1, 17))
DATES, TIMES = DAYS[6::3], np.array(DAYS)
ONE = Performance((100.0,))
MODEL = BlackScholes(Market.from_rates(100.0, 0.04, 0.01), 0.25)


def random_note(seed):
    chance = random.Random(seed)
    pick, between = chance.choice, chance.uniform

    def by_date(low, high):
        return pick([between(low, high), tuple(between(low, high) for _ in DATES)])

    def maybe(clause):
        return pick([clause, None])

    def barrier(low, high, *, may_be_continuous):
        monitoring = pick([*Monitoring, DAYS, DAYS[1::2]])
        if monitoring != Monitoring.CONTINUOUS:
            return by_date(low, high), monitoring
        return between(low, high), monitoring if may_be_continuous else DAYS

    initial, weights = pick([((100.0,), ()), ((100.0, 95.0), ()), ((100.0, 95.0), (0.3, 0.7))])
    fixing_dates = pick([(), (), DAYS[1:2], DAYS[:4]])
    lowest = pick([False, True])
    performance = Performance(initial, weights, fixing_dates=fixing_dates, takes_lowest=lowest)
    put = KnockInPut(
        *pick([barrier(0.7, 0.95, may_be_continuous=not weights)] * 3 + [()]),
        watched_from=pick([0.0, DAYS[4]]),
        strike=between(0.9, 1.05),
        gearing=maybe(between(0.5, 3)),
        protection=pick([0.0, 0.85]),
    )
    put, is_bearish = pick([put, put, None]), pick([False, True])
    cap = maybe(0.8 if is_bearish else 1.2)
    share = maybe(Participation(between(0.5, 2), between(0.95, 1.05), cap, is_bearish=is_bearish))
    ends = (0.75, 0.9) if is_bearish else (1.1, 1.3)
    is_one_way = len(initial) == 1 or (is_bearish and not weights)
    knock_out = KnockOut(
        *barrier(*ends, may_be_continuous=is_one_way), rebate=pick([0, 0.08]), is_up=not is_bearish
    )
    remembers = pick([False, True])
    memory = {"remembers": remembers, "missed": pick([0, 2]) if remembers else 0}
    days, call_levels = DAYS[4:], pick([by_date(1, 1.2), (math.inf, 1.1, 1.05, 1.0)])
    return StructuredNote.of(
        DATES,
        performance,
        put,
        share,
        share and maybe(knock_out),
        maybe(TwinWin(between(0.5, 1))) if put and put.barrier else None,
        maybe(Coupons(0.03, by_date(0.8, 1.05), accruals=by_date(0.5, 1.5), **memory)),
        maybe(RangeCoupons(0.02, days, pick([0, 0.9]), pick([1.1, math.inf]), accruals=1.5)),
        maybe(SnowballCoupon(by_date(0.1, 0.2), DATES)),
        maybe(Autocall(call_levels, maybe(Participation(0.5, 1.0, 1.25)))),
        maybe(IssuerCall(0.5)),
        redemption=pick([1.0, 0.9, 1.1]),
        overhedge=Overhedge(pick([0.0, 0.03]), pick([0.0, 0.05])),
    )


def random_paths(seed, assets, count=40):
    """Return levels by asset, day and path."""
    steps = np.random.default_rng(seed).normal(0, 0.06, (assets, len(DAYS), count))
    return 100 * np.exp(steps.cumsum(axis=1))


def on_date(values, place):
    return values[place] if isinstance(values, tuple) else values


def performances(terms, path):
    """Return the performance by day, from the day on which the initial levels are known."""
    initial = np.array(terms.initial)
    if terms.fixing_dates:
        fixings = path[:, np.isin(TIMES, terms.fixing_dates)]
        initial = fixings.min(axis=1) if terms.takes_lowest else fixings.mean(axis=1)
    ratios = path / initial[:, None]
    by_day = np.array(terms.weights) @ ratios if terms.weights else ratios.min(axis=0)
    first = max(terms.fixing_dates, default=0)
    return {day: x for day, x in zip(DAYS, by_day, strict=True) if day >= first}


def step(excess, spread):
    return min(max(1 + excess / spread, 0), 1) if spread else float(excess >= 0)


def was_hit(clause, by_day, overhedge, last_fixing):
    if clause.barrier is None:
        return 1.0

    def room(day):
        level = on_date(clause.barrier, sum(date < day for date in DATES))
        distance = level - by_day[day] if clause.is_up else by_day[day] - level
        return distance + overhedge.barrier_shift

    if clause.monitoring == Monitoring.EXPIRY:
        return 1 - step(room(1.0), overhedge.digital_spread)
    days = DATES if clause.monitoring == Monitoring.DATES else clause.monitoring
    if clause.monitoring == Monitoring.CONTINUOUS:
        days = [day for day in DAYS if day > max(clause.watched_from, last_fixing)]
    return float(any(room(day) < 0 for day in days if day in by_day))


def gain_of(share, performance):
    if share is None:
        return 0.0
    move = share.strike - performance if share.is_bearish else performance - share.strike
    most = math.inf if share.cap is None else abs(share.cap - share.strike)
    return share.rate * min(max(move, 0), most)


def by_hand(note, path):
    """Return all that the note pays along a path, and its loss, if its issuer never calls it."""
    by_day, spread = performances(note.performance, path), note.overhedge.digital_spread
    paid, accrued, owed = 0.0, 0.0, note.coupons.missed if note.coupons else 0
    for place, date in enumerate(DATES):
        now = by_day[date]
        if coupons := note.coupons:
            owed += on_date(coupons.accruals, place)
            due = step(now - on_date(coupons.level, place), spread)
            paid += coupons.coupon * owed * due
            owed = owed * (1 - due) if coupons.remembers else 0
        if ranged := note.range_coupons:
            period = [by_day[x] for x in ranged.days if (0, *DATES)[place] < x <= date]
            inside = [
                step(x - ranged.lower, spread) * step(ranged.upper - x, spread) for x in period
            ]
            paid += ranged.coupon * ranged.accruals * np.mean(inside)
        if note.snowball:
            accrued = on_date(note.snowball.rate, place) * date
        if note.autocall and now >= on_date(note.autocall.level, place):
            return paid + 1 + accrued + gain_of(note.autocall.participation, now), 0.0
    last_fixing = max(note.performance.fixing_dates, default=0)
    gain, hit = gain_of(note.participation, now), 0.0
    if out := note.knock_out:
        if was_hit(out, by_day, Overhedge(), last_fixing):
            gain = max(gain, out.rebate)
        gain += was_hit(out, by_day, note.overhedge, last_fixing) * (out.rebate - gain)
    repaid = note.redemption + gain
    if put := note.put:
        hit, fall = was_hit(put, by_day, note.overhedge, last_fixing), max(put.strike - now, 0)
        gearing = put.gearing or 1 / put.strike
        repaid -= hit * min(gearing * fall, note.redemption - put.protection)
        repaid += (1 - hit) * note.twin_win.rate * fall if note.twin_win else 0
    return paid + repaid + (1 - hit) * accrued, max(1 - repaid, 0)


@pytest.mark.parametrize("seed", range(200))
def test_any_clauses_pay_what_their_terms_say(seed):
    note = random_note(seed)
    paths = random_paths(seed, note.assets)
    paid, loss = np.transpose([by_hand(note, path) for path in paths.transpose(2, 0, 1)])
    outcome = along(note.payoff, TIMES, paths, 0.0 if note.loss is None else note.loss)
    assert outcome.paid == pytest.approx(paid, abs=1e-12)
    assert outcome.final == pytest.approx(loss, abs=1e-12)
    assert (outcome.paid >= along(note.as_agreed.payoff, TIMES, paths).paid - 1e-12).all()


@pytest.mark.parametrize("seed", range(200))
def test_any_clauses_resume_where_the_replay_left_them(seed):
    note = rest = random_note(seed).as_agreed
    path = random_paths(seed, note.assets, 1)
    paid, gone = 0.0, 0
    # On the day of an issuer's call the replay stops short, because the choice is still open.
    stops = [n for n in range(1, 16) if not (note.issuer_call and n / 16 in DATES)]
    for days in sorted(random.Random(seed).sample(stops, 3)):
        before = gone / 16
        closes = Fixings(TIMES[gone:days] - before, path[:, gone:days, 0].T)
        life = lived(rest, days / 16 - before, closes)
        paid, rest, gone = paid + life.past.paid.sum(), life.product, days
        if rest.has_ended:
            break
    else:
        paid += along(rest.payoff, TIMES[gone:] - gone / 16, path[:, gone:]).paid[0]
    assert paid == pytest.approx(by_hand(note, path[:, :, 0])[0], abs=1e-12)


@pytest.mark.parametrize(
    ("clauses", "overhedge"),
    [
        ([Coupons(0.03, 0.9), IssuerCall(), KnockInPut(0.7)], Overhedge(0.02, 0.05)),
        ([SnowballCoupon(0.1, DATES), IssuerCall(), KnockInPut(0.8, DAYS)], Overhedge()),
        ([RangeCoupons(0.02, DAYS, 0.9, 1.1), Autocall(1.1), KnockInPut(0.8)], Overhedge(0, 0.03)),
        (
            [Participation(), KnockOut(1.2, Monitoring.CONTINUOUS), KnockInPut(0.8)],
            Overhedge(0.03),
        ),
        ([Participation(), KnockOut(1.2, DAYS, rebate=0.1)], Overhedge(0.03)),
    ],
)
def test_the_grid_and_the_simulation_agree_on_new_combinations(clauses, overhedge):
    note = StructuredNote.of(DATES, ONE, *clauses, overhedge=overhedge)
    simulated = value(
        note, MODEL, engine="longstaff_schwartz" if note.issuer_call else "monte_carlo"
    )["price"]
    assert value(note, MODEL, engine="pde")["price"] == pytest.approx(simulated, abs=5e-4)


def test_a_forward_starting_shark_fin_is_worth_a_new_one_discounted():
    clauses = Participation(), KnockOut(1.3, Monitoring.CONTINUOUS, rebate=0.02)
    later = StructuredNote.of([1.5], replace(ONE, fixing_dates=(0.5,)), *clauses)
    expected = math.exp(-0.02) * value(StructuredNote.of([1.0], ONE, *clauses), MODEL)["price"]
    assert value(later, MODEL, engine="monte_carlo")["price"] == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("monitoring", [*Monitoring, (1.0,)])
@pytest.mark.parametrize(("is_inclusive", "paid"), [(False, 1.0), (True, 0.6)])
def test_a_close_on_the_barrier_hits_only_an_inclusive_one(monitoring, is_inclusive, paid):
    put = KnockInPut(0.6, monitoring, is_inclusive=is_inclusive)
    note = StructuredNote.of([1.0], Performance((8143.0,)), put)
    assert along(note.payoff, np.ones(1), np.full((1, 1, 1), 4885.8)).paid == pytest.approx(paid)


def test_a_flat_note_resumes_half_way_through_its_average():
    note = Note(1.0, (1.0,), (1.0,), (math.inf,), (0.0,), initial_dates=(0.1, 0.2))
    rest = lived(note, 0.15, Fixings(np.array([0.1]), np.array([[90.0]]))).product
    assert along(rest.payoff, rest.times, np.array([[[110.0], [70.0]]])).paid == pytest.approx(0.7)


def note_of(*clauses, performance=ONE, **terms):
    return StructuredNote.of(DATES, performance, *clauses, **terms)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: StructuredNote((), ONE), "needs dates"),
        (lambda: note_of(Autocall(), Autocall()), "Autocall twice"),
        (lambda: note_of(Overhedge()), "not a clause"),
        (lambda: note_of(Autocall((1.0, 1.0))), "2 values of level for 4 dates"),
        (lambda: note_of(KnockOut(1.3)), "ends a participation"),
        (lambda: note_of(TwinWin(), KnockInPut()), "put with a barrier"),
        (lambda: note_of(KnockInPut(protection=1.1)), "above the redemption"),
        (lambda: note_of(KnockInPut(0.1), overhedge=Overhedge(0.1)), "takes the barrier to 0"),
        (lambda: note_of(KnockInPut((0.7,) * 4, Monitoring.CONTINUOUS)), "watched on dates"),
        (lambda: note_of(KnockInPut(0.7, (2.0,))), "after the expiry"),
        (lambda: note_of(RangeCoupons(0.02, DAYS[:8])), "no day to count"),
        (lambda: note_of(performance=replace(ONE, fixing_dates=(0.5,))), "before a note's first"),
        (
            lambda: note_of(
                Participation(),
                KnockOut(1.3, Monitoring.CONTINUOUS),
                performance=Performance((1.0, 1.0)),
            ),
            "highest point",
        ),
        (lambda: KnockInPut(0.7, "daily"), "monitoring must be"),
        (lambda: Coupons(math.nan), "must be a number"),
        (lambda: Coupons(0.02, missed=1), "only with memory"),
        (lambda: Autocall(math.nan), "0 or more"),
        (lambda: RangeCoupons(0.02, DAYS, 1.1, 0.9), "lower must be under upper"),
        (lambda: Participation(cap=1.2, is_bearish=True), "under the strike"),
        (lambda: Performance((100.0,), (0.5, 0.5)), "a weight for each asset"),
    ],
)
def test_terms_that_make_no_note_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
