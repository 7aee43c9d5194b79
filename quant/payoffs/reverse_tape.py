"""A tape run backwards, for the derivatives of its outputs in all of its inputs at once."""

import math

import numpy as np

from quant.numerics.arrays import Floats, Indices
from quant.numerics.compiling.kernels import kernel
from quant.payoffs.expressions import Op
from quant.payoffs.tape import COPY, DISCOUNTED, LOAD, NUMBER, STORE, Tape, run_line

_KEPT_NUMBERS = 2**18  # few enough for the processor's cache


def run_backwards(
    tape: Tape, calls: Indices, discounts: Floats, inputs: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the tape's outputs, and the derivatives of their sum with `weights` in each of
    `inputs` and of `discounts`."""
    lines = int((calls[:, 1] - calls[:, 0]).sum())
    width = min(max(_KEPT_NUMBERS // (lines + 1), 16), 128)
    results = np.empty(weights.shape), np.zeros(inputs.shape), np.zeros(len(calls))
    _run(*tape.arrays, calls, discounts, inputs, weights, np.empty((lines, width)), *results)
    return results


@kernel
def _run(
    code: Indices,
    numbers: Floats,
    first: Floats,
    registers: int,
    calls: Indices,
    discounts: Floats,
    inputs: Floats,
    weights: Floats,
    kept: Floats,
    outputs: Floats,
    by_inputs: Floats,
    by_discounts: Floats,
) -> None:
    """Run the tape forwards and then backwards. Registers are reused, so `kept` holds what each
    instruction wrote over."""
    width = kept.shape[1]
    r, slopes, work = (
        np.zeros((registers, width)),
        np.empty((registers, width)),
        np.empty((5, width)),
    )
    for column in range(0, outputs.shape[1], width):
        size, offset, done = min(width, outputs.shape[1] - column), np.uint64(column), 0
        for slot in range(registers):
            for i in range(size):
                r[slot, i], slopes[slot, i] = first[slot] if slot < first.size else 0.0, 0.0
        for n in range(len(calls)):
            for line in range(calls[n, 0], calls[n, 1]):
                for i in range(size if code[line, 0] != STORE else 0):
                    kept[done, i] = r[code[line, 1], i]
                run_line(code, numbers, line, calls, discounts, n, inputs, outputs, offset, r, size)
                done += 1
        for n in range(len(calls) - 1, -1, -1):
            for line in range(calls[n, 1] - 1, calls[n, 0] - 1, -1):
                op, to, a, done = code[line, 0], code[line, 1], code[line, 2], done - 1
                if op == STORE:
                    for i in range(size):
                        slopes[a, i] += weights[calls[n, 3] + to, offset + np.uint64(i)]
                    continue
                for i in range(size):
                    work[3, i], r[to, i] = r[to, i], kept[done, i]
                for i in range(size):
                    work[4, i], slopes[to, i] = slopes[to, i], 0.0
                if op == LOAD:
                    for i in range(size):
                        by_inputs[a, calls[n, 2], offset + np.uint64(i)] += work[4, i]
                elif op == DISCOUNTED:
                    for i in range(size):
                        by_discounts[n] += work[4, i]
                elif op != NUMBER:
                    for place in range(
                        _partials(r, size, op, a, code[line, 3], code[line, 4], work)
                    ):
                        argument = code[line, 2 + place]
                        for i in range(size):  # A branch that was not taken may hold NaN.
                            weight = work[4, i]
                            slopes[argument, i] += weight * work[place, i] if weight else 0.0


@kernel
def _partials(r: Floats, size: int, op: int, a: int, b: int, c: int, work: Floats) -> int:
    """Fill a row of `work` with the derivative in each argument, and give their count. Its fourth
    row has the result."""
    if op in (Op.ADD, Op.SUBTRACT) or op == COPY:
        for i in range(size):
            work[0, i], work[1, i] = 1.0, 1.0 if op == Op.ADD else -1.0
        return 1 if op == COPY else 2
    if op == Op.AT_LEAST:
        return 0
    if op == Op.MULTIPLY:
        for i in range(size):
            work[0, i], work[1, i] = r[b, i], r[a, i]
        return 2
    if op == Op.WHERE:
        for i in range(size):
            share = min(max(r[a, i], 0.0), 1.0)
            work[0, i] = r[b, i] - r[c, i] if (share > 0.0) & (share < 1.0) else 0.0
            work[1, i], work[2, i] = share, 1.0 - share
        return 3
    for i in range(size):
        x, y, result = r[a, i], r[b, i], work[3, i]
        if op == Op.DIVIDE:
            by_x, by_y = 1.0 / y, -result / y
        elif op in (Op.MAX, Op.MIN):
            by_x, by_y = (0.0, 1.0) if result == y else (1.0, 0.0)
        elif op == Op.RAMP:
            scale = 1.0 / ((x - y) * (x - y)) if x * y < 0.0 else 0.0
            by_x, by_y = scale * abs(y), scale * abs(x)
        elif op == Op.HINGE:
            scale, is_first = 1.0 / (x - y) if x * y < 0.0 else 0.0, abs(x) < abs(y)
            by_x = abs(scale) * x * is_first - result * scale
            by_y = abs(scale) * y * (not is_first) + result * scale
        elif op == Op.EXP:
            by_x, by_y = result, 0.0
        elif op == Op.LOG:
            by_x, by_y = 1.0 / x, 0.0
        elif op == Op.SQRT:
            by_x, by_y = 0.5 / result if result else 0.0, 0.0
        else:
            by_x, by_y = y * result / x if x else 0.0, result * math.log(x) if x > 0.0 else 0.0
        work[0, i], work[1, i] = by_x, by_y
    return 1 if op in (Op.EXP, Op.LOG, Op.SQRT) else 2
