"""Random scripts agree between the engines and a plain interpreter, and random text never crashes.

PRICER_XL_FUZZ=100 makes both runs a hundred times as long.
"""

import math
import os
import random
import re

import numpy as np
import pytest

import udfs
from pricer_xl.cells.grid import Grid, Source
from pricer_xl.desk.markets.sources import load_model
from pricer_xl.desk.positions.resolver import Resolver
from pricer_xl.functions.arguments import NO_OPTIONS
from pricer_xl.readers.trades.sheets import single_trade
from pricer_xl.trades.catalogue import SCRIPTS
from quant.engines.engine import Settings
from quant.engines.simulation.path_reader import PathReader
from quant.engines.simulation.paths import Simulator
from tests.scripts.random_scripts import RandomScript

LENGTH = int(os.environ.get("PRICER_XL_FUZZ", "1"))
TABLE = udfs.BS_MODEL(100, 0.03, 0.01, 0.25)
TIMES = np.array([0, 0.1, 0.25, 0.5, 0.6, 0.75, 1.0])
WORDS = (  # noqa: SIM905
    "if then pay stop holder may take issuer , , ( ( ) ) + - * / ^ = = <> <= >= < > 0 1 2 0.5 80% "
    "1e308 1e-320 % . ; : ' \" \\ [ ] _ é 中 \n \0 level perf best t n dt initial expiry hit "
    "coupon strike IF AND OR NOT MIN MAX ABS EXP LN SQRT true __import__ lambda eval notional {0}"
).split(" ")
DATES = [
    "daily",
    "weekly",
    "continuous",
    "expiry",
    "start",
    "0.3",
    "2",
    "-1",
    "every 2M",
    "3M",
    "x",
]
OPERAND = re.compile(r"\b(perf|level|strike|coupon|hit|1|0)\b")
SWAPS = ["1/{}", "LN({})", "SQRT({}-1)", "-{}^0.5", "EXP(99*{})", "({}>1)", "t*{}", *["{}"] * 9]
VALUES = [0, -1, 1e300, "", "x", "1 | 2", "daily", True, "5% p.a.", "2026-01-01", "#REF!", "|"]


@pytest.mark.parametrize("seed", range(40 * LENGTH))
def test_the_pde_simulation_and_an_interpreter_agree(seed):
    script = RandomScript(random.Random(seed), fits_a_grid=seed % 4 > 0)
    market, sheet = load_model(Source((Grid.of(TABLE),)), NO_OPTIONS), script.sheet()
    trade = single_trade(Grid.of(sheet), NO_OPTIONS)
    model, product = market.model, Resolver(market, NO_OPTIONS).holding(trade).product
    block = next(Simulator(model, TIMES, Settings(paths=4096)).blocks(0))
    levels = block.levels(0, np.arange(TIMES.size), 1.0)
    plain = [script.cash(dict(zip(TIMES.tolist(), path, strict=True)), 0.03) for path in levels.T]
    assert PathReader(product.payoff, TIMES).read(block)[-1] == pytest.approx(plain, abs=1e-11)
    if seed % 4:
        assert udfs.TRADE_PRICE(TABLE, sheet, "output=engine") == "pde"
        how = "engine=monte_carlo; paths=65536; output="
        price, error = (udfs.TRADE_PRICE(TABLE, sheet, how + x) for x in ("price", "stderr"))
        assert udfs.TRADE_PRICE(TABLE, sheet) == pytest.approx(price, abs=5 * error + 2e-4)


def mutated(draw, text):
    words = re.findall(r"\w+|\S", text)
    for _ in range(draw.randint(1, 3)):
        place = draw.randrange(len(words) + 1)
        words[place : place + draw.randint(0, 2)] = draw.choices(WORDS, k=draw.randint(0, 2))
    return " ".join(words).replace("< =", "<=").replace("> =", ">=")


@pytest.mark.parametrize("seed", range(10 * LENGTH))
def test_any_text_gives_a_price_or_a_clear_error(seed):
    draw, priced = random.Random(seed), 0
    for _ in range(60):
        sheet = [[a, "monthly" if b == "daily" else b] for a, b in draw.choice([*SCRIPTS.values()])]
        row = draw.choice([row for row in sheet if row[0].startswith("on ")])
        match draw.randrange(6):
            case 0:
                row[1] = " ".join(draw.choices(WORDS, k=draw.randint(1, 12)))
            case 1:
                row[0] = f"on {draw.choice(DATES)}"
            case 2:
                draw.choice(sheet[1:])[1] = draw.choice(VALUES)
            case 3:
                row[1] = OPERAND.sub(lambda x: draw.choice(SWAPS).format(x[0]), row[1])
            case _:
                row[1] = mutated(draw, row[1])
        found = udfs.TRADE_PRICE(TABLE, sheet, "paths=512; time_steps=8; space_steps=50")
        if isinstance(found, str):
            assert re.fullmatch(r"#(VALUE!|NUM!|N/A) (?!Internal).{20,}\.", found), (sheet, found)
            assert not found.endswith("..."), (sheet, found)
        else:
            assert math.isfinite(found), sheet
            priced += 1
    assert priced
