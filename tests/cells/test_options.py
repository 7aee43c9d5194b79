import pytest

from pricer_xl.cells.errors import PricerError
from pricer_xl.cells.grid import Grid
from pricer_xl.cells.options import Options
from pricer_xl.desk.pricing.call_spread import OPTIONS


def read(value):
    return dict(Options.read(Grid.of(value), OPTIONS).given)


@pytest.mark.parametrize(
    "value",
    [
        "rate=0.025; scheme=implicit",
        " Rate = 0,025 ;SCHEME=Implicit; ",
        "rate=2.5%;scheme=implicit;spot=",
        [["rate", 0.025], [None, None], ["scheme", "implicit"], ["spot", None]],
        [["rate=0.025"], ["scheme=implicit"]],
    ],
)
def test_every_spelling_reads_the_same(value):
    assert read(value) == {"rate": 0.025, "scheme": "implicit"}


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        ("shceme=explicit", "Unknown option 'shceme'. Did you mean scheme?"),
        ("scheme=explicite", "Did you mean explicit?"),
        ("rate=2.5", "0.02 for 2%"),
        ("rate=0.01, spot=3", "semicolon"),
        ("rate=0.01; rate=0.02", "twice"),
        ("time_steps=10.5", "whole number"),
        ([["rate", "#N/A"]], "Option rate: it holds the error #N/A"),
        (3.0, "cannot be read"),
    ],
)
def test_mistakes_are_named(value, reason):
    with pytest.raises(PricerError) as caught:
        read(value)
    assert reason in str(caught.value)
