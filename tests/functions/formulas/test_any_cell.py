"""Whatever a cell holds, a formula gives finite numbers or a reasoned error."""

import math
import os
import random
import re
from datetime import date, datetime, time
from decimal import Decimal
from functools import partial
from unittest import mock

import pytest

from pricer_xl.cells.errors import excel_error
from pricer_xl.cells.grid import Grid
from pricer_xl.cells.options import Options
from pricer_xl.functions import FUNCTIONS
from pricer_xl.functions.registry import distinct_functions
from pricer_xl.trades.catalogue import TYPES
from pricer_xl.trades.terms import terms_for
from pricer_xl.trades.terms.term import Role
from pricer_xl.workbook.evaluation import evaluate
from pricer_xl.workbook.file import FileWorkbook
from tests.every_type import CONTRACTS, SEVERAL, TERMS
from tests.functions.prices.support import FLAT
from tests.support import ROOT

NUMBERS = [0.0, -0.0, 1.0, -1.0, 0.5, 2, 99.0, 1e-300, 1e-9, 1e9, 1e308, -1e308, 46000.0, 10**400]
OTHERS = [
    *(
        None,
        "",
        " ",
        True,
        False,
        math.nan,
        math.inf,
        -math.inf,
        Decimal("0.25"),
        Decimal("NaN"),
        1j,
    ),
    *(date(1899, 12, 30), datetime(2027, 3, 19, 12), date(9999, 12, 31), time(9, 30), b"x"),
    *(
        "abc",
        "95%",
        "-5%",
        "6M",
        "0D",
        "99999Y",
        "1,234",
        "0,5",
        "1e999",
        "nan",
        "=",
        "a=b",
        "|",
        "=1+1",
    ),
    *(
        "2027-02-30",
        "01/02/2027",
        "x.csv",
        "\x00",
        "é" * 5000,
        "\ud800",
        "#N/A",
        "#DIV/0!",
        -2146826281,
    ),
]
RANGES = [
    [[]],
    [[None] * 2] * 2,
    [[1.0, "a"], [None, True]],
    [[0.5, 2.0]],
    [[0.5], [2.0]],
    [["SSVI v1"]],
    [[1.0] * 5] * 5,
]
CELLS = [*NUMBERS, *OTHERS]
SAMPLE = int(os.environ.get("PRICER_XL_FUZZ", 2))  # values tried on each option and term
QUICK = {"paths": 512, "particles": 256, "until": 0.1, "periods": 2, "rebalances": 4}
SIZES = {*QUICK, "time_steps", "space_steps", "moves"}  # a large one is slow, and rightly so


def require_sound(result, case):
    for cell in (cell for row in Grid.of(result).rows for cell in row):
        assert isinstance(cell, float | bool | str | date), case
        assert not isinstance(cell, float) or math.isfinite(cell), case
        if excel_error(cell):
            assert re.match(r"#(VALUE!|NUM!|N/A) (?!Internal).{12}", cell), (case, cell)


@pytest.fixture(scope="module")
def book():
    return FileWorkbook(ROOT / "workbooks" / "desk.xlsx")


@pytest.fixture(params=[function.name for function in distinct_functions()])
def example(request, book):
    """A function, the values of its example, and the options that make it quick."""
    function, seen = FUNCTIONS[request.param], []
    with mock.patch.dict(FUNCTIONS, {function.twin or function.name: lambda *v: seen.extend(v)}):
        evaluate(function.example, partial(book.cells, home="Examples"))
    values, options = [*seen, *[None] * (len(function.arguments) - len(seen))], {}
    if function.arguments[-1].annotation is Options:
        options = dict(re.findall(r"(\w+)=([^;]+)", values[-1] or ""))
        options |= {o.name: QUICK[o.name] for o in function.options if o.name in QUICK}
        values[-1] = list(map(list, options.items())) or None
    return function, values, options


def test_every_argument(example):
    function, values, _ = example
    for index, argument in enumerate(function.arguments):
        for value in (*CELLS, *RANGES):
            if (
                argument.annotation is Options
                and function.name in ("SLV_FIT", "MODEL_COMPARE")
                and Grid.of(value).is_blank
            ):
                continue  # that is the full fit, which other tests run
            require_sound(
                function(*values[:index], value, *values[index + 1 :]), (argument.name, value)
            )


def test_every_option(example):
    function, values, options = example
    draw = random.Random(function.name)
    for option in function.options:
        for value in draw.sample(CELLS, SAMPLE):
            if option.name not in SIZES or (
                value and value not in (99.0, 1e9, 46000.0, " ") and value == value
            ):
                given = list(map(list, (options | {option.name: value}).items()))
                require_sound(function(*values[:-1], given), (option.name, value))


def test_one_spoilt_cell_in_a_range(example):
    function, values, _ = example
    draw = random.Random(function.name)
    for index, value in enumerate(values):
        for _ in range(SAMPLE * (Grid.of(value).size > 1)):
            rows, spoilt = [list(row) for row in Grid.of(value).rows], draw.choice(CELLS)
            row, column = draw.choice(
                [
                    (r, c)
                    for r, cells in enumerate(rows)
                    for c, x in enumerate(cells)
                    if x not in (None, "")
                ]
            )
            rows[row][column] = spoilt
            if function.arguments[index].annotation is not Options:
                require_sound(
                    function(*values[:index], rows, *values[index + 1 :]),
                    (index, row, column, spoilt),
                )


@pytest.mark.parametrize("kind", CONTRACTS)
def test_every_term(kind):
    model = FUNCTIONS["BASKET_MODEL"](0.5, FLAT, FLAT) if kind in SEVERAL else FLAT
    draw = random.Random(kind)
    terms = dict(re.findall(r"(\w+)=([^;]+)", f"type={kind}; expiry=1; {TERMS[kind]}"))
    for name in (
        name
        for name in terms_for(*Role)
        if name in TYPES[kind].usage() or name in (*terms, "quantity")
    ):
        for value in draw.sample(CELLS, SAMPLE):
            sheet = list(map(list, (terms | {name: value}).items()))
            require_sound(
                FUNCTIONS["TRADE_PRICE"](model, sheet, "paths=512; output=all"), (name, value)
            )


def test_an_overflow_in_a_labelled_table_is_an_error_in_its_cell():
    rows = FUNCTIONS["STATIC_REPLICATION"](
        FLAT, [[90, 0], [100, 1e308], [110, 0]], 1, "output=portfolio"
    )
    require_sound(rows, "a payoff of 1e308")
    assert rows[-1][-1].startswith("#NUM! These inputs have no finite answer")


@pytest.mark.parametrize(
    ("spoilt", "expected"),
    [
        (time(9, 30), "09:30:00"),
        ("#DIV/0!", "#VALUE! The BS table holds the error #DIV/0!"),
        (-2146826281, "#VALUE! The BS table holds the error #DIV/0!"),
        (10**400, "#NUM! These inputs have no finite answer"),
    ],
    ids=["time", "error", "error code", "huge"],
)
def test_a_table_that_copies_another_copies_only_what_a_cell_can_hold(spoilt, expected):
    noted = [FLAT[0], ["note", spoilt, *FLAT[0][2:]], *FLAT[1:]]
    result = FUNCTIONS["BASKET_MODEL"](0.5, noted, FLAT)
    require_sound(result, spoilt)
    assert any(str(cell).startswith(expected) for row in Grid.of(result).rows for cell in row)


def test_an_error_in_a_warning_is_not_copied_into_a_grid():
    surface = FUNCTIONS["HESTON_MODEL"](100, 0, 0, 0.04, 1, 0.04, 0.3, -0.5)
    surface.insert(1, ["warning", "#REF!", *surface[0][2:]])
    assert "warning in the HESTON table: it holds the error" in FUNCTIONS["DUPIRE_GRID"](surface)
