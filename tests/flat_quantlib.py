"""Flat markets as QuantLib's objects, from its evaluation date."""

import QuantLib as ql

ACTUAL_365 = ql.Actual365Fixed()


def _today():
    return ql.Settings.instance().evaluationDate


def flat_curve(rate, day_count=ACTUAL_365):
    return ql.YieldTermStructureHandle(ql.FlatForward(_today(), rate, day_count))


def flat_process(spot, rate, dividend_yield, vol, day_count=ACTUAL_365):
    vols = ql.BlackConstantVol(_today(), ql.NullCalendar(), vol, day_count)
    return ql.BlackScholesMertonProcess(
        ql.makeQuoteHandle(float(spot)),
        flat_curve(dividend_yield, day_count),
        flat_curve(rate, day_count),
        ql.BlackVolTermStructureHandle(vols),
    )
