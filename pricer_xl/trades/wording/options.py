"""The phrases that calls and puts share."""

from collections.abc import Iterator

from pricer_xl.trades.wording.numbers import plain
from quant.products.product import VanillaPortfolio

FINAL_LEVEL = "the final level"
HOLDER_MAY_PAY = "If that is negative, the holder pays."


def excess(figure: str, strike: str, sign: float) -> str:
    """Describe what a call (sign +1) or a put (-1) on a figure pays."""
    return f"any amount by which {figure} is {'above' if sign > 0 else 'below'} {strike}"


def final_excess(strike: float, sign: float) -> str:
    """Describe what a call or a put on the final level pays."""
    return excess(FINAL_LEVEL, plain(strike), sign)


def in_the_money(strike: float, sign: float) -> str:
    """Say where a level must end for a digital to pay. One that ends on the strike pays a call."""
    return f"{'at or above' if sign > 0 else 'below'} {plain(strike)}"


def fixed_or_floating(figure: str, strike: float | None, sign: int) -> str:
    """Say what an option on a figure pays, or one that is struck at it if `strike` is None."""
    if strike is None:
        return f"At expiry it pays {excess(FINAL_LEVEL, figure, sign)}."
    return f"At expiry it pays {excess(figure, plain(strike), sign)}."


def legs_in_words(portfolio: VanillaPortfolio) -> Iterator[str]:
    """Give a sentence for each call, put and digital."""
    for quantity, strike, sign in portfolio.legs:
        multiple = "" if abs(quantity) == 1 else f"{plain(abs(quantity))} times "
        yield _settled(quantity, multiple + final_excess(strike, sign))
    for quantity, strike, sign in portfolio.digitals:
        condition = f"{FINAL_LEVEL} is {in_the_money(strike, sign)}"
        yield _settled(quantity, f"{plain(abs(quantity))} if {condition}")


def _settled(quantity: float, amount: str) -> str:
    return f"At expiry the holder {'receives' if quantity >= 0 else 'pays'} {amount}."
