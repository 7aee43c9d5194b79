import pytest

import udfs


def test_each_trade_of_an_array_fails_alone(rows):
    expiries = [["2Y"], ["2Y"], ["2020-01-01"]]
    good, reversed_, expired = udfs.PDE_CALLSPREAD(rows, [[4500], [6500], [4500]], 6000, expiries)
    assert good == [udfs.PDE_CALLSPREAD(rows, "90%", "120%", 2)]
    assert reversed_[0].startswith("#VALUE! The lower strike 6500 must be below")
    assert expired[0].startswith("#VALUE! expiry: expired")


def test_options_reach_the_engine(rows):
    def call(options):
        return udfs.PDE_CALLSPREAD(rows, 4500, 6000, 2, options)

    assert call("scheme=explicit") == pytest.approx(call(""), abs=0.05)
    assert call("scheme=explicit; time_steps=20").startswith(
        "#NUM! The explicit scheme is unstable"
    )
    assert (
        len({call(f"output=delta; sticky={s}") for s in ("local_vol", "strike", "moneyness")}) == 3
    )
    assert call("output=stderr") == 0


@pytest.mark.parametrize(
    ("expiry", "options", "warning"),
    [(10, "", "extrapolated"), (2, "space_steps=20; time_steps=4", "grid is too coarse")],
)
def test_a_doubtful_price_carries_a_warning(rows, expiry, options, warning):
    assert warning in str(udfs.PDE_CALLSPREAD(rows, 4500, 6000, expiry, f"output=all; {options}"))
