import math

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator
from scipy.linalg import solve_banded

from quant.market.interpolation import monotone_cubic
from quant.numerics.compiling.vector_math import vector_exp, vector_log
from quant.numerics.pde.finite_differences import FREE, implicit_steps, stencil
from quant.numerics.pde.grids import concentrated_grid, time_grid
from quant.numerics.tables import interpolate, rank


@pytest.mark.parametrize("size", [3, 4, 5, 50, 51])
@pytest.mark.parametrize("implicitness", [0.5, 1.0])
def test_a_theta_step_equals_a_banded_solve(size, implicitness):
    rng = np.random.default_rng(size)
    weights = stencil(y := np.cumsum(rng.uniform(0.01, 0.1, size)))
    variance, values = rng.uniform(0.01, 0.5, (1, size)), rng.normal(size=size)
    low, high = 0.1 * variance * weights
    flow = low * (np.roll(values, 1) - values) + high * (np.roll(values, -1) - values)
    bands = implicitness * np.array([np.roll(-high, 1), low + high, np.roll(-low, -1)])
    bands[1] += 1
    expected = solve_banded((1, 1), bands, values + (1 - implicitness) * flow)
    step = np.array([0.1]), np.array([implicitness])
    implicit_steps(
        values[None],
        y,
        weights,
        np.empty((2, 0)),
        variance,
        *step,
        FREE,
        0,
        1,
        np.empty((0, 0, 0, 0)),
    )
    np.testing.assert_allclose(values, expected, atol=1e-12)


def test_the_level_grid_holds_the_spot_and_crowds_at_its_centres():
    nodes, origin = concentrated_grid(-3.0, 2.0, 200, np.array([0.0, 1.0]), np.array([0.05, 0.05]))
    gaps = np.diff(nodes)
    assert nodes[origin] == 0
    assert (gaps > 0).all()
    assert gaps[np.searchsorted(nodes, 1.0)] < 0.05 * gaps[0]


def test_the_time_grid_steps_on_every_break():
    breaks = np.array([0.001, 0.5, 0.5001, 2.0, 7.0])
    times = time_grid(3.0, breaks, 20, 0.5)
    assert set(breaks[:4]) | {0.0, 3.0} <= set(times)
    assert (np.diff(times) > 0).all()


@pytest.mark.parametrize("count", [2, 3, 4, 30])
def test_the_monotone_cubic_is_scipys(count):
    draw = np.random.default_rng(count)
    nodes, values, at = np.sort(draw.random(count)), draw.normal(size=count), draw.random(200)
    theirs = PchipInterpolator(nodes, values, extrapolate=False)(at)
    np.testing.assert_allclose(monotone_cubic(nodes, values, at), theirs, atol=1e-12)


def test_the_vectorised_exponential_and_logarithm_are_the_librarys():
    for x in [0.0, *np.random.default_rng(1).normal(0, [[1], [200]], (2, 500)).ravel().tolist()]:
        assert vector_exp(x) == pytest.approx(math.exp(min(max(x, -700), 700)), rel=1e-15, abs=0)
        assert vector_log(abs(x) + 2) == pytest.approx(math.log(abs(x) + 2), rel=1e-13)
    assert math.isnan(vector_exp(math.nan))


def test_searching_and_interpolating_are_numpys():
    nodes, values = np.array([0.0, 1.0, 1.0, 2.5, 4.0]), np.array([3.0, -1.0, -1.0, 7.0, 2.0])
    points = np.linspace(-1, 5, 25)
    assert [rank(nodes, x) for x in points] == np.searchsorted(nodes, points).tolist()
    np.testing.assert_allclose(interpolate(points, nodes, values), np.interp(points, nodes, values))
