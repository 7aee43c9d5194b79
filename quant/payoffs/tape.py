"""Expressions as a list of instructions, and the one kernel that runs them on paths or nodes.

A payoff is never compiled to machine code, so a new one costs no wait.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from quant.numerics.arrays import Floats, Indices
from quant.numerics.compiling.kernels import inlined, kernel
from quant.numerics.compiling.vector_math import vector_exp, vector_log
from quant.numerics.lazy import lazy
from quant.payoffs.expressions import Expression, Op, Value, node, parts_of

DISCOUNT = node(Op.INPUT, "discount")
"""The discount factor of the program that is running."""

NUMBER, LOAD, DISCOUNTED, COPY, STORE = range(-5, 0)
_CHUNK = 128  # columns at a time, so that every register stays in the fastest cache


class Program(NamedTuple):
    """A stretch of a tape's instructions."""

    start: int
    end: int


class Tape:
    """Programs that compute expressions. `memory` keeps its values from one program to the next.
    Any other leaf is read from the inputs, whose order is that of `inputs`."""

    def __init__(
        self, memory: Mapping[Expression, float] | None = None, inputs: Sequence[Expression] = ()
    ) -> None:
        self._memory: dict[Value, int] = {leaf: n for n, leaf in enumerate(memory or {})}
        self._first = np.array(list((memory or {}).values()), dtype=np.float64)
        self.inputs = {leaf: n for n, leaf in enumerate(inputs)}
        self._code: list[int] = []
        self._numbers: list[float] = []
        self._registers = len(self._memory)

    def add(
        self, outputs: Sequence[Value] = (), updates: Mapping[Expression, Value] | None = None
    ) -> Program:
        """Add a program that stores `outputs` in consecutive rows, and then updates the memory."""
        changes = {slot: new for slot, new in (updates or {}).items() if new is not slot}
        results = [*outputs, *changes.values()]
        start = len(self._numbers)
        parts = [part for part in parts_of(*results) if part not in self._memory]
        last_use = {argument: part for part in parts for argument in part.args}
        kept = {*results, *self._memory}
        places = dict(self._memory)
        code = self._code
        numbers = self._numbers
        free = list(range(len(places), self._registers))

        def emit(op: int, a: int = 0, b: int = 0, c: int = 0, number: float = 0.0) -> int:
            target = free.pop() if free else self._registers
            self._registers += target == self._registers
            code.extend((op, target, a, b, c))
            numbers.append(number)
            return target

        def place(value: Value) -> int:
            if value not in places:
                places[value] = emit(NUMBER, number=cast(float, value))
            return places[value]

        for part in parts:
            if part is DISCOUNT:
                places[part] = emit(DISCOUNTED)
            elif part.op >= Op.STATE:
                places[part] = emit(LOAD, self.inputs.setdefault(part, len(self.inputs)))
            else:
                places[part] = emit(part.op, *map(place, part.args))
                for argument in set(part.args) - kept:
                    if last_use[argument] is part:
                        free.append(places.pop(argument))
        # The updates happen together, so one that is another's old value is set aside first.
        sources = [emit(COPY, place(x)) if x in changes else place(x) for x in changes.values()]
        moves = [(STORE, row, place(value)) for row, value in enumerate(outputs)]
        moves += [(COPY, self._memory[slot], x) for slot, x in zip(changes, sources, strict=True)]
        for move in moves:
            code.extend((*move, 0, 0))
            numbers.append(0.0)
        vars(self).pop("arrays", None)
        return Program(start, len(numbers))

    @lazy
    def arrays(self) -> tuple[Indices, Floats, Floats, int]:
        """The first arguments of `run_tape`."""
        code = np.array(self._code, np.intp).reshape(-1, 5)
        return code, np.array(self._numbers), self._first, self._registers

    def run(self, calls: Indices, discounts: Floats, inputs: Floats, rows: int) -> Floats:
        """Run programs in turn on each column of `inputs`, which is by leaf, row and column.

        Each row of `calls` has a program's start and end, the row of `inputs` that it reads, and
        the first of the `rows` of the result that it writes.
        """
        outputs = np.empty((rows, inputs.shape[2]))
        run_tape(*self.arrays, calls, discounts, inputs, outputs)
        return outputs


@kernel
def run_tape(
    code: Indices,
    numbers: Floats,
    first: Floats,
    registers: int,
    calls: Indices,
    discounts: Floats,
    inputs: Floats,
    outputs: Floats,
) -> None:
    r = np.empty((registers, _CHUNK))
    for column in range(0, outputs.shape[1], _CHUNK):
        size, offset = min(_CHUNK, outputs.shape[1] - column), np.uint64(column)
        for slot in range(first.size):
            for i in range(size):
                r[slot, i] = first[slot]
        for n in range(calls.shape[0]):
            for line in range(calls[n, 0], calls[n, 1]):
                run_line(code, numbers, line, calls, discounts, n, inputs, outputs, offset, r, size)


@inlined
def run_line(
    code: Indices,
    numbers: Floats,
    line: int,
    calls: Indices,
    discounts: Floats,
    n: int,
    inputs: Floats,
    outputs: Floats,
    offset: np.uint64,
    r: Floats,
    size: int,
) -> None:
    """Run one instruction of call n, on the registers `r` of `size` columns from `offset`."""
    op, to, a = code[line, 0], code[line, 1], code[line, 2]
    if op == LOAD:
        row = calls[n, 2]
        for i in range(size):
            r[to, i] = inputs[a, row, offset + np.uint64(i)]
    elif op == STORE:
        row = calls[n, 3] + to
        for i in range(size):
            outputs[row, offset + np.uint64(i)] = r[a, i]
    elif op in (NUMBER, DISCOUNTED):
        number = numbers[line] if op == NUMBER else discounts[n]
        for i in range(size):
            r[to, i] = number
    else:
        _compute(r, size, op, to, a, code[line, 3], code[line, 4])


@inlined
def _compute(r: Floats, size: int, op: int, to: int, a: int, b: int, c: int) -> None:
    """Apply one operation to the registers. Each has a loop of its own, which the compiler
    vectorises. NaN is passed on."""
    if op == Op.ADD:
        for i in range(size):
            r[to, i] = r[a, i] + r[b, i]
    elif op == Op.MULTIPLY:
        for i in range(size):
            r[to, i] = r[a, i] * r[b, i]
    elif op == Op.SUBTRACT:
        for i in range(size):
            r[to, i] = r[a, i] - r[b, i]
    elif op == COPY:
        for i in range(size):
            r[to, i] = r[a, i]
    elif op == Op.DIVIDE:
        for i in range(size):
            r[to, i] = r[a, i] / r[b, i]
    elif op in (Op.MAX, Op.MIN):
        sign = 1.0 if op == Op.MAX else -1.0
        for i in range(size):
            x, y = r[a, i], r[b, i]
            r[to, i] = x if (sign * x > sign * y) | (x != x) else y
    elif op == Op.AT_LEAST:
        for i in range(size):
            x, y = r[a, i], r[b, i]
            r[to, i] = 1.0 if x >= y else 0.0 if x < y else math.nan
    elif op == Op.WHERE:
        for i in range(size):
            share, x, y = r[a, i], r[b, i], r[c, i]
            r[to, i] = x if share >= 1.0 else y if share <= 0.0 else y + share * (x - y)
    elif op == Op.RAMP:  # The share of the line from a to b that is at or above 0.
        for i in range(size):
            low, high = min(r[a, i], r[b, i]), max(r[a, i], r[b, i])
            r[to, i] = 1.0 if low >= 0.0 else 0.0 if high < 0.0 else high / (high - low)
    elif op == Op.HINGE:  # The mean of max(x, 0) along that line, less its value in the middle.
        for i in range(size):
            x, y = r[a, i], r[b, i]
            r[to, i] = min(x * x, y * y) / (2.0 * abs(x - y)) if x * y < 0.0 else 0.0
    elif op == Op.EXP:
        for i in range(size):
            r[to, i] = vector_exp(r[a, i])
    elif op == Op.LOG:
        for i in range(size):
            x = r[a, i]
            logarithm = vector_log(x)
            r[to, i] = logarithm if (x > 1e-307) & (x < math.inf) else math.nan
    elif op == Op.SQRT:
        for i in range(size):
            r[to, i] = math.sqrt(r[a, i])
    else:
        for i in range(size):
            r[to, i] = r[a, i] ** r[b, i]
