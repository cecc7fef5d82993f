"""One rule under one operating model, simulated in batches."""

import zlib
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import jax
import numpy as np
from jax import lax

from assess.advice.programs import on_host, users_line
from assess.advice.rule import Assessment, Known
from assess.errors import InputError
from assess.inference.compiling import calls_back, compiled, is_ours
from assess.mse import loop
from assess.mse.loop import Error, Row, State, Verdict
from assess.mse.management import Manager, verdict, with_error
from assess.mse.operating_models.interface import OperatingModel
from assess.parallel.threads import threads
from assess.rules.lognormal import sigma_of
from assess.settings.mse import StudyFile

BATCH = 100
_PYTHON_BATCH, _REFIT_BATCH = 50, 5

_modes: dict[Hashable, str] = {}
# What the trials of a model share, and cannot send to a worker.
_programs: WeakKeyDictionary[OperatingModel, dict[Hashable, Any]] = WeakKeyDictionary()
_worlds: WeakKeyDictionary[OperatingModel, Any] = WeakKeyDictionary()


class Paths(NamedTuple):
    """Simulations by years by stocks or areas, from the year before the first TAC."""

    stocks: dict[str, np.ndarray]
    areas: dict[str, np.ndarray]
    reason: str = ""
    """Why the rule failed, where it said."""

    def part(self, simulations: range) -> "Paths":
        stocks, areas = jax.tree.map(partial(np.take, indices=simulations, axis=0), self[:2])
        return Paths(stocks, areas, self.reason)

    @staticmethod
    def joined(parts: Sequence["Paths"]) -> "Paths":
        """The quantities that all parts have."""
        stocks, areas = (
            {
                k: np.concatenate([t[k] for t in tables])
                for k in tables[0]
                if all(k in t for t in tables)
            }
            for tables in ([p.stocks for p in parts], [p.areas for p in parts])
        )
        return Paths(stocks, areas, next((part.reason for part in parts if part.reason), ""))


def draw_noise(
    streams: dict[str, int], numbers: np.ndarray, n_years: int, seed: int
) -> dict[str, np.ndarray]:
    """A simulation's draws depend on the seed, its number and the stream, and on nothing else."""
    blocks, positions = np.unique(numbers // BATCH, return_inverse=True)
    rows, noise = positions * BATCH + numbers % BATCH, {}
    is_whole_block = np.array_equal(rows, np.arange(BATCH))
    for name, width in streams.items():
        drawn = [_block(name, width, n_years, seed, block) for block in blocks]
        noise[name] = drawn[0] if is_whole_block else np.concatenate(drawn)[rows]
    return noise


@lru_cache(maxsize=200)  # a few thousand simulations, which every rule and model will ask for again
def _block(stream: str, width: int, n_years: int, seed: int, block: int) -> Any:
    random = np.random.default_rng([seed, zlib.crc32(stream.encode()), block])
    return jax.device_put(random.standard_normal((n_years, BATCH, width)).swapaxes(0, 1))


@dataclass(frozen=True, eq=False)
class Trial:
    model: OperatingModel
    manager: Manager
    study: StudyFile
    missing_catch: bool = True
    refit: bool = False
    company: tuple[Manager, ...] = ()
    """The forms of the rules, this one among them, that are compiled into one program."""

    @cached_property
    def state(self) -> State:
        model, assessment, past = self.model, self.study.assessment, self.model.history

        def longer(series: np.ndarray) -> np.ndarray:
            """No year must fall off the start as later ones are added."""
            blank = False if series.dtype == bool else np.nan
            return np.pad(series, [(0, 0), (self.study.years, 0)], constant_values=blank)

        past = replace(past, catch_at_age=past.catch_at_age if self._by_age else None)
        past = jax.tree.map(lambda values: longer(values) if values.ndim == 2 else values, past)
        fishery = replace(model.fishery, misses=float(self.missing_catch))
        error = Error(sigma_of(assessment.cv), assessment.autocorrelation, assessment.bias, 0.0)
        return on_host(State(model.world, fishery, past, error))

    @property
    def streams(self) -> dict[str, int]:
        fishery = self.model.fishery.streams(len(self.model.areas))
        return self.model.world.streams | fishery | {"assessment": 1}

    @cached_property
    def mode(self) -> str:
        """How the rule can run: "shared" by all values of its numbers, "compiled" or "python".

        Raises `InputError` if it needs something that the operating model lacks.
        """
        return "python" if self._rule_mode == "python" or self.refit else self._rule_mode

    @property
    def batch_size(self) -> int:
        """Small where a batch is slow, since it is also the unit of progress and of resuming."""
        return _REFIT_BATCH if self.refit else _PYTHON_BATCH if self.mode == "python" else BATCH

    @property
    def fellowship(self) -> Hashable:
        """Equal among the trials of a model that can share a program. None if this one cannot."""
        shares = self.mode == "shared" and all(map(is_ours, self.manager.rules))
        return (self.manager.cycle, self._by_age) if shares else None

    def noise(self, numbers: np.ndarray, seed: int) -> dict[str, np.ndarray]:
        noise = draw_noise(self.streams, numbers, self.study.years + 1, seed)
        return noise if self.study.noise else {name: np.zeros(z.shape) for name, z in noise.items()}

    def run(self, numbers: range, seed: int) -> Paths:
        size = self.batch_size

        def part(start: int) -> Paths:
            batch = np.arange(start, start + size).clip(numbers.start, numbers.stop - 1)
            row, reason = self.rows(batch, self.noise(batch, seed), seed)
            kept = slice(max(numbers.start - start, 0), numbers.stop - start)
            stocks, areas = ({k: np.asarray(v)[kept] for k, v in t.items()} for t in row[:2])
            return Paths(stocks, areas, reason)

        # A simulation keeps its place in its batch, so not even its rounding depends on the range.
        first, *others = range(numbers.start - numbers.start % size, numbers.stop, size)
        parts = [part(first)]
        in_turn = self.mode == "python" or any(map(calls_back, _programs[self.model].values()))
        paths = Paths.joined([*parts, *(map if in_turn else threads().map)(part, others)])
        truth = paths.stocks["biomass"].sum(-1) + paths.areas["removals"].sum(-1)
        if bad := int((~np.isfinite(truth)).any(1).sum()):
            raise InputError(
                f"The stock is not a finite number in {bad:,} of {len(truth):,} simulations. "
                "Check the fit's uncertainty and the operating model's settings."
            )
        return paths

    def rows(
        self, numbers: np.ndarray, noise: dict[str, np.ndarray], seed: int = 0
    ) -> tuple[Row, str]:
        if self.mode == "python":
            return self._in_python(numbers, noise, seed)
        shared = self.mode == "shared"
        managers = self.company or (self.manager.form if shared else self.manager,)

        def batch(state: State, which: Any, settings: Any, numbers: Any, noise: Any) -> Row:
            each = [
                m.with_numbers(s) if shared else m for m, s in zip(managers, settings, strict=True)
            ]

            def decide(state: State, step: Any, _: Any) -> Verdict:
                return lax.switch(which, [partial(m, state, step) for m in each])

            one = partial(loop.simulate, state, decide=decide, cycle=self.manager.cycle)
            return jax.vmap(one)(numbers, noise)._replace(hidden=None)

        identity = tuple(manager.identity for manager in managers)
        return self._call(batch, identity, len(numbers), *self._on_device, numbers, noise), ""

    def _in_python(
        self, numbers: np.ndarray, noise: dict[str, np.ndarray], seed: int
    ) -> tuple[Row, str]:
        """The loop's own steps, compiled one by one, with the decisions made between them."""

        def each(step: Callable[..., Any], axes: tuple[int | None, ...], *arguments: Any) -> Any:
            return on_host(self._call(jax.vmap(step, axes), None, len(numbers), *arguments))

        def of_year(year: Any) -> dict[str, np.ndarray]:
            return {name: np.asarray(z)[:, year] for name, z in noise.items()}

        state, row = each(loop.begin, (None, 0, 0), self.state, numbers, of_year(0))
        rows, reasons = [row], []
        refitter = self.model.refitter if self.refit else None
        refits = {n: refitter.of_simulation(int(n), seed) for n in numbers} if refitter else {}
        distinct = np.unique(numbers, return_index=True)[1]
        for step in np.arange(self.study.years):
            state = each(loop.open_year, (0, 0), state, of_year(step + 1))
            tac = state.history.tacs[:, :, -1].copy()
            failed, is_due = np.zeros(tac.shape, bool), step % self.manager.cycle == 0
            known = None
            if is_due and not refits:
                function = jax.vmap(self._knowledge, (0, None))
                known = on_host(self._call(function, self.manager.identity, len(tac), state, step))
            for i in distinct if is_due else ():
                try:
                    if refits:
                        own, past = _one((state, rows), i)
                        estimate = refits[numbers[i]](own.history, past)
                        tac[i], failed[i] = self._after_refit(own, step, estimate)
                    else:
                        tac[i], failed[i] = self._verdict(_one(known, i), np)
                except Exception as error:  # a user's rule may raise anything
                    failed[i] = True
                    reasons.append(_reason(error))
            given = state, step, Verdict(tac, failed), of_year(step + 1)
            state, row = each(loop.close_year, (0, None, 0, 0), *given)
            rows.append(row)
        return jax.tree.map(lambda *years: np.stack(years, 1), *rows), next(iter(reasons), "")

    def _knowledge(self, state: State, step: Any, estimate: Assessment | None = None) -> Any:
        error = state.error._replace(bias=1.0, now=0.0) if estimate else state.error
        assessment = with_error(estimate or state.world.truth(), error)
        return self.manager.knowledge(state, step, assessment)

    def _verdict(self, known: Sequence[Known], xp: Any) -> Verdict:
        each = [verdict(rule(k), xp) for rule, k in zip(self.manager.rules, known, strict=True)]
        return Verdict(*map(xp.stack, zip(*each, strict=True)))

    def _after_refit(self, *given: Any) -> Verdict:
        def decide(*given: Any) -> Verdict:
            return self._verdict(self._knowledge(*given), jax.numpy)

        if self._rule_mode != "python":
            return self._program(decide, self.manager.identity, *given)(*given)
        known = self._program(self._knowledge, self.manager.identity, *given)(*given)
        return self._verdict(jax.tree.map(np.array, known), np)

    def _find_mode(self) -> str:
        def decide(manager: Manager, state: State) -> Verdict:
            drawn = state._replace(world=state.world.draw(jax.numpy.array(0)))
            return manager(drawn, jax.numpy.array(0))

        manager, form = self.manager, self.manager.form
        attempts = {
            "shared": lambda state, numbers: decide(form.with_numbers(numbers), state),
            "compiled": lambda state, _: decide(manager, state),
        }
        for mode, attempt in attempts.items():
            try:
                jax.eval_shape(attempt, self.state, manager.numbers)
            except InputError:
                raise
            except Exception:  # such as an `if` on an array; a real fault shows again when it runs
                continue
            return mode
        return "python"

    def _call(self, function: Callable[..., Any], static: Hashable, n: int, *arguments: Any) -> Any:
        """On `n` simulations. Looking a program up by its shapes costs as much as running it."""
        kept = _programs.setdefault(self.model, {})
        key = function.__name__, static, n, self._by_age, self.study.years
        if key not in kept:
            kept[key] = self._program(function, static, *arguments)
        return kept[key](*arguments)

    def _program(self, function: Callable[..., Any], static: Hashable, *arguments: Any) -> Any:
        ours = all(map(is_ours, (*self.manager.rules, getattr(self.model.world, "stock", self))))
        return compiled(function, *arguments, name=function.__name__, static=static, keep=ours)

    @cached_property
    def _rule_mode(self) -> str:
        leaves, tree = jax.tree.flatten(self.state)
        key = self.manager.form.identity, tree, tuple(leaf.shape for leaf in leaves)
        if key not in _modes:
            _modes[key] = self._find_mode()
        return _modes[key]

    @property
    def _by_age(self) -> bool:
        """Whether the history keeps the catch at age, which is costly to carry."""
        return self.refit or any(
            "catch_at_age" in getattr(rule, "needs", ()) or not is_ours(rule)
            for rule in self.manager.rules
        )

    @cached_property
    def _on_device(self) -> tuple[State, Any, Any]:
        """The state, which manager of the company decides, and the numbers of each."""
        forms = self.company or (self.manager.form,)
        which = [form.identity for form in forms].index(self.manager.form.identity)
        numbers = [(self.manager if i == which else m).numbers for i, m in enumerate(forms)]
        if self.model not in _worlds:
            _worlds[self.model] = jax.device_put(self.state.world)
        rest, chosen = jax.device_put((self.state[1:], (np.int32(which), on_host(numbers))))
        return State(_worlds[self.model], *rest), chosen[0], chosen[1]


def _one(tree: Any, simulation: int) -> Any:
    """Copies, since a user's rule may write to them."""
    return jax.tree.map(lambda values: np.array(values[simulation]), tree)


def _reason(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    place = f" ({Path(line[0]).name}, line {line[1]})" if (line := users_line(error)) else ""
    return f"{type(error).__name__}: {error}{place}"
