"""The options of exposure take the shorthand that trades do."""

import pytest

import udfs


def adjustments(options):
    model, trade = (
        udfs.BS_MODEL(100, 0.03, 0, 0.2),
        "type=forward; strike=100; expiry=1; quantity=1e5",
    )
    return udfs.XVA_ADJUSTMENTS(model, trade, f"paths=1024; {options}")


@pytest.mark.parametrize(
    ("short", "plain"),
    [
        ("cds_spread=300bp", "cds_spread=0.03"),
        ("cds_spread=1Y:100 bps | 5Y:12,5%", "cds_spread=1Y:0.01 | 5Y:0.125"),
        ("hazard_rate=200bp; own_cds_spread=50bp", "hazard_rate=0.02; own_cds_spread=0.005"),
        (
            "cds_spread=0; funding_spread=80bp; lending_spread=-5bp",
            "cds_spread=0; funding_spread=0.008; lending_spread=-0.0005",
        ),
        (
            "cds_spread=0.03; threshold=1,5m; minimum_transfer=5k",
            "cds_spread=0.03; threshold=1500000; minimum_transfer=5000",
        ),
    ],
)
def test_basis_points_and_amounts(short, plain):
    assert not isinstance(right := adjustments(plain), str)
    assert adjustments(short) == right


@pytest.mark.parametrize("option", ["threshold=1,500k", "threshold=-1m", "own_cds_spread=300"])
def test_what_is_ambiguous_or_out_of_range_is_refused(option):
    assert option.partition("=")[0] in adjustments(f"cds_spread=0.03; {option}")
