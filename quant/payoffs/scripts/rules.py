"""A script's rules, with their dates and its terms, as the one payoff description."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from quant.errors import InputError
from quant.numerics.arrays import SAME_TIME
from quant.numerics.lazy import lazy
from quant.payoffs.events import HOLDER, ISSUER, Exercise
from quant.payoffs.expressions import Expression, Value, leaves_of, level, state
from quant.payoffs.payoff import ALWAYS, Assign, Pay, Payoff, Rule, Stop, on, places_by_date
from quant.payoffs.scripts import hazards
from quant.payoffs.scripts.continuous import Watch
from quant.payoffs.scripts.formulas import BY_DATE, RESERVED, Danger, Hazard, Scope, is_truth
from quant.payoffs.scripts.syntax import Kind, Node, RuleError, Statement, names_in, parse

MOST_RULES, MOST_STATE, MOST_RUNS = 200, 100, 100_000
_MOST_WORK = 200_000  # parts of formulas, over all the dates on which they differ
UNFIXED = 1e-100  # an initial level so low that no barrier can be hit before it is fixed
# No name in a script has a space, so these cannot clash with one.
_BEGUN, _STOPPED = state("has begun"), state("has stopped")
_LEVELS = frozenset(("level", "perf", "best"))

Action = Assign | Pay | Stop | Exercise


def initial_of(asset: int) -> Expression:
    """Return the state that holds an initial level, in a trade that is struck later."""
    return state(f"initial {asset + 1}")


@dataclass(frozen=True)
class DatedRule:
    """A rule's text and its dates in years, or None for every moment. Errors name its `place`.

    >>> sorted(DatedRule((0.5, 1.0), "if perf < barrier then hit = 1").statement.reads)
    ['barrier', 'perf']
    """

    dates: tuple[float, ...] | None
    text: str
    place: str = field(default="rule", compare=False)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except RuleError as fault:
            words = self.text[fault.at :][:14].strip()
            ellipsis = "…" if len(self.text) > fault.at + 14 else ""
            there = f' ("{words}{ellipsis}")' if words else ""
            raise InputError(f"{self.place}, character {fault.at + 1}{there}: {fault}") from None

    @property
    def statement(self) -> Statement:
        with self.blamed():
            return parse(self.text)


class Frame(NamedTuple):
    """What a script needs to know beside its rules. `Script` says what each field is."""

    expiry: float
    terms: Mapping[str, Sequence[float]]
    initial: Sequence[float]
    start: float
    is_struck: bool
    passed: float
    checks_units: bool
    weights: Sequence[float]


class _Written(NamedTuple):
    """One rule, worked out for the dates on which it reads the same."""

    test: Value
    actions: tuple[Action, ...]
    hazards: tuple[tuple[int, Hazard], ...]
    """Each after the number of the action that it comes before; -1 if it is in the condition."""


class Translation:
    """A script's rules as a payoff. With `folds`, state that reads no level, such as a count of
    days, is worked out by date."""

    def __init__(self, rules: Sequence[DatedRule], frame: Frame, *, folds: bool) -> None:
        self._rules, self._frame = rules, frame
        self._statements = [rule.statement for rule in rules]
        self._require_sound_names()
        coming = [
            rule.dates is ALWAYS or max(rule.dates, default=-math.inf) > frame.passed
            for rule in rules
        ]
        names = self._assigned(coming)
        self._clocks = self._find_clocks(names) if folds else frozenset[str]()
        self._state = {state(x): frame.terms[x][0] for x in sorted(names - self._clocks)}
        self._firsts = [initial_of(n) for n in range(len(frame.initial)) if not frame.is_struck]
        values: dict[str, Value] = {
            x: numbers[0] for x, numbers in frame.terms.items() if len(numbers) == 1
        }
        values |= {variable.name: variable for variable in self._state}
        values["expiry"] = frame.expiry - frame.start
        everything = self._assigned([True] * len(rules))
        self._scope = Scope(
            values,
            {x: numbers for x, numbers in frame.terms.items() if x not in everything},
            self._firsts or frame.initial,
            everything,
            self._find_flags(everything),
            frame.initial if frame.checks_units else (),
            frame.weights,
        )
        moving = self._assigned([rule.dates is ALWAYS for rule in rules])
        self._watch = Watch(list(map(state, moving)), self._firsts)
        self._waits = frame.start > SAME_TIME or not frame.is_struck
        self._written = [defaultdict[_Written, list[float]](list) for _ in rules]
        self._write_all()

    def _assigned(self, chosen: Sequence[bool]) -> frozenset[str]:
        assigned = (
            statement.assigns
            for statement, is_chosen in zip(self._statements, chosen, strict=True)
            if is_chosen
        )
        return frozenset[str]().union(*assigned)

    def _assignments(self) -> Iterator[tuple[DatedRule, Statement, Node]]:
        for rule, statement in zip(self._rules, self._statements, strict=True):
            yield from ((rule, statement, x) for x in statement.actions if x.kind is Kind.ASSIGN)

    def _require_sound_names(self) -> None:
        terms = self._frame.terms
        if taken := RESERVED & terms.keys():
            raise InputError(f"{min(taken)} is built into scripts. Give the term another name.")
        for rule, _, action in self._assignments():
            with rule.blamed():
                if (name := action.word) in RESERVED:
                    raise RuleError(action.at, f"{name} is built in. Assign another name.")
                if len(terms.get(name, ())) != 1:
                    raise RuleError(
                        action.at,
                        f"{name[:40]} is state, and needs one first value. Give it a row, such as "
                        f"{name[:40]} | 0.",
                    )
        runs = sum(len(rule.dates or ()) for rule in self._rules)
        for count, most, what in (
            (len(self._rules), MOST_RULES, "rules"),
            (len(self._assigned([True] * len(self._rules))), MOST_STATE, "names of state"),
            (runs, MOST_RUNS, "dates over all its rules"),
        ):
            if count > most:
                raise InputError(f"The script has {count:,} {what}. Use at most {most:,}.")

    def _find_clocks(self, names: frozenset[str]) -> frozenset[str]:
        unknown = _LEVELS | ({"initial"} if not self._frame.is_struck else set())
        sources = [
            (action.word, names_in(statement.condition, action), rule.dates is ALWAYS)
            for rule, statement, action in self._assignments()
            if action.word in names
        ]
        # What a rule reads at every moment cannot be worked out by date.
        pairs = zip(self._rules, self._statements, strict=True)
        unknown |= {
            x for rule, parsed in pairs if rule.dates is ALWAYS for x in parsed.reads & names
        }
        while more := {x for x, read, always in sources if always or read & unknown} - unknown:
            unknown |= more
        return names - unknown

    def _find_flags(self, names: frozenset[str]) -> set[str]:
        flags = {name for name in names if self._frame.terms[name][0] in (0, 1)}
        actions = [action for _, _, action in self._assignments()]
        while others := {x.word for x in actions if not is_truth(x.parts[0], flags)} & flags:
            flags -= others
        return flags

    def _write_all(self) -> None:
        frame, values, by_date = self._frame, self._scope.values, {}
        for n, (rule, statement) in enumerate(zip(self._rules, self._statements, strict=True)):
            with rule.blamed():
                self._require_start(rule, statement)
                lists = self._lists_read(rule, statement)
                dates = [time for time in rule.dates or () if time > frame.passed]
                varying = (statement.reads & (BY_DATE - frame.terms.keys())) | lists
                if varying or not self._clocks.isdisjoint(statement.reads | statement.assigns):
                    by_date[n] = (dates, sorted(varying))
                elif dates or rule.dates is ALWAYS:
                    self._written[n][self._write(n)] = dates
        numbers = list(by_date)
        counts = {n: len(self._rules[n].dates or ()) - len(by_date[n][0]) for n in numbers}
        clocks = {n: sorted(self._clocks & self._statements[n].reads) for n in numbers}
        written, work = dict[tuple[Value, ...], _Written](), 0
        for time, places in places_by_date([x for x, _ in by_date.values()], frame.expiry).items():
            for n in (numbers[place] for place in sorted(places)):
                rule, statement, names = self._rules[n], self._statements[n], by_date[n][1]
                values |= {name: self._on_date(name, rule, counts[n]) for name in names}
                counts[n] += 1
                key = (n, *(values[name] for name in (*names, *clocks[n])))
                if key not in written or not self._clocks.isdisjoint(statement.assigns):
                    if (work := work + statement.size) > _MOST_WORK:
                        raise InputError(
                            f"{rule.place}: too many long rules differ from date to date. Use "
                            "fewer dates, or move what reads t, n or a list into a short rule."
                        )
                    with rule.blamed():
                        written[key] = self._write(n)
                self._written[n][written[key]].append(time)

    def _require_start(self, rule: DatedRule, statement: Statement) -> None:
        if min(rule.dates or (), default=math.inf) < self._frame.start - SAME_TIME:
            raise InputError(f"{rule.place}: a date comes before start. Move start, or the date.")
        if rule.dates is ALWAYS and (
            dated_names := statement.reads & BY_DATE - self._frame.terms.keys()
        ):
            raise RuleError(
                _first(statement, dated_names).at,
                f"{min(dated_names)} needs dates. Run the rule on daily.",
            )

    def _lists_read(self, rule: DatedRule, statement: Statement) -> set[str]:
        """Return the names of the lists that the rule reads by date."""
        lists = {x for x in statement.reads if len(self._frame.terms.get(x, ())) > 1}
        nodes = [
            x
            for top in (statement.condition, *statement.actions)
            if top and lists
            for x in top.walk()
        ]
        by_date = {node.word for node in nodes if node.kind is Kind.NAME} & lists
        for name in sorted(by_date):
            if (count := len(self._frame.terms[name])) != len(rule.dates or ()):
                raise RuleError(
                    _first(statement, {name}).at,
                    f"{name[:40]} has {count} values, and the rule {len(rule.dates or ()) or 'no'} "
                    f"dates. Give one value, or one for each date; or pick one, as {name[:40]}(1).",
                )
        return by_date

    def _on_date(self, name: str, rule: DatedRule, place: int) -> float:
        if name in self._frame.terms:
            return self._frame.terms[name][place]
        dates, start = rule.dates or (), self._frame.start
        if name == "n":
            return place + 1.0
        # Rounded, so that dates which are evenly spaced share one formula.
        return round(dates[place] - (dates[place - 1] if name == "dt" and place else start), 13)

    def _write(self, place: int) -> _Written:
        statement, scope = self._statements[place], self._scope
        is_continuous = self._rules[place].dates is ALWAYS
        risks = []
        actions = list[Action]()
        scope.hazards.clear()
        test = scope.condition(statement.condition) if statement.condition else 1.0
        risks += [(-1, hazard) for hazard in scope.hazards]
        for node in statement.actions if test != 0 else ():
            scope.hazards.clear()
            action = _action(node, scope.number(node.parts[0]) if node.parts else 0.0)
            risks += [(len(actions), hazard) for hazard in scope.hazards]
            if isinstance(action, Assign) and node.word in self._clocks:
                scope.values[node.word] = action.value
                continue
            if isinstance(action, Exercise):
                _require_same_test(
                    node, test, actions, is_continuous and len(statement.actions) > 1
                )
            elif is_continuous:
                stops = statement.actions[-1].kind is Kind.STOP
                action = self._watch.action(action, node.at, test, stops=stops)
            actions.append(action)
        if (
            is_continuous
            and statement.condition
            and actions
            and not isinstance(actions[0], Exercise)
        ):
            test = self._watch.condition(test, statement.condition.at)
        if is_continuous and self._waits:
            test = test * (_BEGUN > 0.5)
        return _Written(test, tuple(actions), tuple(risks))

    def _groups(self) -> Iterator[tuple[int, Sequence[float] | None, _Written]]:
        for n, rule in enumerate(self._rules):
            for written, dates in self._written[n].items():
                yield n, ALWAYS if rule.dates is ALWAYS else dates, written

    def _payoff(self, rules: Sequence[Rule], more: Mapping[Expression, float]) -> Payoff:
        frame = self._frame
        opening = [Assign(first, level(n)) for n, first in enumerate(self._firsts)]
        first = {**self._state, **dict.fromkeys(self._firsts, UNFIXED), **more}
        if self._waits and any(rule.dates is ALWAYS for rule in self._rules):
            opening = [*opening, Assign(_BEGUN, 1.0)]
            first = {**first, _BEGUN: 0.0}
        struck = on([frame.start] if opening else [], *opening)
        return Payoff.of(frame.expiry, struck, *rules, state=first, assets=len(frame.initial))

    @lazy
    def payoff(self) -> Payoff:
        rules: list[Rule] = []
        for _, dates, (test, actions, _) in self._groups():
            rules += [on(dates, *run, when=test) for run in _runs(actions)]
        return self._payoff(rules, {})

    def require_defined(self, spots: Sequence[float]) -> None:
        """Refuse a formula that has no value on some path."""
        operands = {x.operand for _, _, written in self._groups() for _, x in written.hazards}
        if operands:
            operands -= hazards.positive_parts(self.payoff, operands)
        if not operands:
            return
        places = dict[Expression, tuple[int, int, Danger]]()
        rules = []
        alive = _STOPPED < 0.5
        for n, dates, (test, actions, risks) in self._groups():
            before = defaultdict[int, list[Assign]](list)
            for number, hazard in risks if dates is not ALWAYS else ():
                if hazard.operand not in operands:
                    continue
                worst = state(f"worst at {n} {hazard.at} {hazard.danger.name}")
                places[worst] = (n, hazard.at, hazard.danger)
                before[number].append(hazards.remembered(hazard, worst))
            steps: list[Assign] = []
            for number, action in enumerate(actions):
                steps += before[number]
                if isinstance(action, Assign):
                    steps.append(action)
                elif isinstance(action, Stop):
                    steps.append(Assign(_STOPPED, 1.0))
            rules += [on(dates, *before[-1], when=alive), on(dates, *steps, when=test * alive)]
        probe = self._payoff(rules, {_STOPPED: 0.0, **dict.fromkeys(places, hazards.UNMET)})
        dangers = {worst: danger for worst, (_, _, danger) in places.items()}
        if (failed := hazards.first_failure(probe, dangers, spots)) is not None:
            n, at, danger = places[failed]
            with self._rules[n].blamed():
                raise RuleError(at, danger.value.format(" on some paths"))


def _action(node: Node, value: Value) -> Action:
    if node.kind in (Kind.HOLDER, Kind.ISSUER):
        return Exercise(value, HOLDER if node.kind is Kind.HOLDER else ISSUER)
    if node.kind is Kind.ASSIGN:
        return Assign(state(node.word), value)
    return Pay(value) if node.kind is Kind.PAY else Stop()


def _require_same_test(node: Node, test: Value, earlier: Sequence[Action], is_joined: bool) -> None:
    """Refuse a choice that cannot share its rule. A choice is a step of its own, which tests the
    rule's condition again."""
    changed = {action.variable for action in earlier if isinstance(action, Assign)}
    if is_joined or changed & leaves_of(test):
        raise RuleError(node.at, "this choice needs a rule of its own. Move it to the next row.")


def _runs(actions: Sequence[Action]) -> Iterator[Sequence[Action]]:
    """Yield each choice alone, and the actions between them together."""
    first = 0
    for n, action in enumerate(actions):
        if isinstance(action, Exercise):
            yield from filter(None, (actions[first:n], [action]))
            first = n + 1
    yield from filter(None, [actions[first:]])


def _first(statement: Statement, names: frozenset[str] | set[str]) -> Node:
    tops = filter(None, (statement.condition, *statement.actions))
    return next(node for top in tops for node in top.walk() if node.word in names)
