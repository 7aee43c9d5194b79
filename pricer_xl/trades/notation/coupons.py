"""Coupons under a header in percent, whose unit only the trade's dates can show."""

from decimal import Decimal

from pricer_xl.cells.errors import PricerError, shown
from pricer_xl.trades.terms.term import LIKE_A_RATE

# As yearly rates: a coupon that reaches the first is more likely a slip, and none pays the second.
UNLIKELY_COUPON, _ABSURD_COUPON = 0.6, 2.0


class Coupons(str):
    """Coupons for each date. The text is what their size alone says."""

    label: str
    numbers: tuple[float, ...]
    largest: float
    """The largest number in the coupon's column."""

    def as_decimals(self, yearly: float) -> tuple[float, ...]:
        """Return the coupons, which would pay `yearly` if the numbers were decimals."""
        low, high, _ = LIKE_A_RATE
        is_usual, own = yearly < UNLIKELY_COUPON, max(self.numbers)
        if yearly >= _ABSURD_COUPON or (self.largest > high and (own >= low or not is_usual)):
            return tuple(float(Decimal(repr(number)).scaleb(-2)) for number in self.numbers)
        if is_usual and self.largest < low:
            return self.numbers
        raise undecided_percent(self.label, own).at("coupon")


def undecided_percent(label: str, number: float) -> PricerError:
    return PricerError(
        f"{number:g} under {shown(label)} may mean {number:g}% or {100 * number:g}%. Write it as "
        "text with its % sign."
    )
