import numpy as np
import pytest

import udfs
from tests.support import field, through_excel

LEWIS = (100, 0.01, 0.02, 0.04, 4, 0.25, 1, -0.5)


def test_lewis_prices_and_their_vols():
    model = through_excel(udfs.HESTON_MODEL(*LEWIS))
    prices = udfs.HESTON_FFT(model, [[80, 120]], 1, [["call"], ["put"]])
    np.testing.assert_allclose(
        prices,
        [[26.774758743998854, 9.024913483457836], [7.958878113256768, 29.81102620268247]],
        atol=1e-11,
        rtol=0,
    )
    vol = udfs.IMPLVOL(prices[0][0], 100, 80, 1, 0.01, 0.02)
    assert udfs.HESTON_FFT(model, 80, 1, None, "output=vol") == pytest.approx(vol, rel=1e-10)
    assert dict(udfs.HESTON_FFT(model, 80, 1, "c", "output=all; method=fft"))[
        "vol"
    ] == pytest.approx(vol)
    assert udfs.HESTON_FFT(model, 80, 0) == 20
    assert udfs.HESTON_FFT(model, 1e6, "1D", 1, "output=vol").startswith(
        "#NUM! The option has no time value"
    )


def test_a_heston_table_works_as_a_surface():
    model = udfs.HESTON_MODEL(*LEWIS)
    calls = udfs.HESTON_FFT(model, [90, 120], 1)[0]
    assert udfs.PDE_CALLSPREAD(model, 90, 120, 1) == pytest.approx(calls[0] - calls[1], abs=2e-3)
    assert udfs.DUPIRE_LV(model, 100, 0) == pytest.approx(0.2, abs=1e-4)
    assert udfs.DUPIRE_LV(udfs.DUPIRE_GRID(model), 90, 2) == pytest.approx(
        udfs.DUPIRE_LV(model, 90, 2), abs=1e-3
    )


def test_a_fit_carries_its_market_and_can_start_the_next(rows):
    table = through_excel(udfs.HESTON_FIT(rows, "kappa=2"))
    assert field(table, "kappa") == 2
    assert udfs.SURFACE_FORWARD(table, rows[4][0]) == pytest.approx(rows[4][2])
    assert udfs.FIT_REPORT(table, rows, "output=error") == pytest.approx(
        field(table, "fit_error_bp")
    )
    assert field(udfs.HESTON_FIT(rows, table), "fit_error_bp") < field(table, "fit_error_bp")
    again = udfs.HESTON_FIT(rows, [["feller", True], *table])
    assert field(again, "feller_ratio") >= 1
    assert "not identified" in str(udfs.HESTON_FIT(rows[:2]))


def test_jumps_survive_the_table():
    flat = udfs.HESTON_MODEL(100, 0.05, 0, 0.0256, 1, 0.0256, 0, 0)
    kou = udfs.JUMP_MODEL(flat, "jumps=kou; intensity=1; up_share=0.4; up_mean=0.1; down_mean=0.2")
    assert udfs.HESTON_FFT(through_excel(kou), 98, 0.5) == pytest.approx(9.14732, abs=1e-5)
    assert "take intensity, jump_mean, jump_vol" in udfs.JUMP_MODEL(
        flat, "jumps=bates; intensity=1"
    )


def test_analytics():
    figures = dict(udfs.HESTON_ANALYTICS(udfs.HESTON_MODEL(*LEWIS), 1))
    assert figures["integrated_variance"] == pytest.approx(0.25 - 0.21 * (1 - np.exp(-4)) / 4)
    assert (figures["explosion_time"], figures["short_time_vol"]) == (
        "unbounded",
        pytest.approx(0.2),
    )


def test_a_bad_parameter_is_named():
    assert udfs.HESTON_MODEL(*LEWIS[:7], -1.5) == "#VALUE! rho must lie between -1 and 1, not -1.5."
    assert udfs.HESTON_MODEL(100, 0, 0, "x", 1, 1, 1, 0).startswith(
        "#VALUE! v0: 'x' is not a number"
    )
