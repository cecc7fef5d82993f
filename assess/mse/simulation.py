"""One rule under one operating model, simulated in batches."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any
from weakref import WeakKeyDictionary

import jax
import numpy as np
from jax import lax

from assess.advice.programs import on_host
from assess.errors import InputError
from assess.inference.compiling import calls_back, compiled, is_ours
from assess.mse import loop
from assess.mse.loop import AssessmentError, State, Tacs
from assess.mse.management import ManagementProcedure
from assess.mse.noise import BATCH, draw_noise
from assess.mse.operating_models.interface import YearNoise, YearRecord
from assess.mse.operating_models.model import OperatingModel
from assess.mse.paths import Paths
from assess.mse.stepwise import Stepwise
from assess.parallel.threads import threads
from assess.rules.lognormal import sigma_of
from assess.settings.mse import StudyFile

_PYTHON_BATCH, _REFIT_BATCH = 50, 5

_modes: dict[Hashable, str] = {}
# What the simulators of an operating model share, and cannot send to a worker.
_programs: WeakKeyDictionary[OperatingModel, dict[Hashable, Any]] = WeakKeyDictionary()
_on_devices: WeakKeyDictionary[OperatingModel, Any] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Simulator:
    model: OperatingModel
    procedure: ManagementProcedure
    study: StudyFile
    missing_catch: bool = True
    refit: bool = False
    compiled_with: tuple[ManagementProcedure, ...] = ()
    """The procedures, this one among them, that share one compiled program, each as its `form`."""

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
        error = AssessmentError(
            sigma_of(assessment.cv), assessment.autocorrelation, assessment.bias, 0.0
        )
        return on_host(State(model.truth, fishery, past, error))

    @property
    def streams(self) -> dict[str, int]:
        fishery = self.model.fishery.streams(len(self.model.areas))
        return self.model.truth.streams | fishery | {"assessment": 1}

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
    def program_group(self) -> Hashable:
        """Equal among the procedures that can be compiled together. None if this one cannot."""
        shares = self.mode == "shared" and all(map(is_ours, self.procedure.rules))
        return (self.procedure.cycle, self._by_age) if shares else None

    def noise(self, numbers: np.ndarray, seed: int) -> dict[str, Any]:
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
        totals = paths.stocks["biomass"].sum(-1) + paths.areas["removals"].sum(-1)
        if bad := int((~np.isfinite(totals)).any(1).sum()):
            raise InputError(
                f"The stock is not a finite number in {bad:,} of {len(totals):,} simulations. "
                "Check the fit's uncertainty and the operating model's settings."
            )
        return paths

    def rows(self, numbers: np.ndarray, noise: YearNoise, seed: int = 0) -> tuple[YearRecord, str]:
        if self.mode == "python":
            refitter = self.model.refitter if self.refit else None
            stepwise = Stepwise(self.procedure, refitter, self._rule_mode != "python", self._call)
            return stepwise.rows(self.state, numbers, noise, seed)
        shared = self.mode == "shared"
        procedures = self.compiled_with or (self.procedure.form if shared else self.procedure,)

        def batch(state: State, which: Any, settings: Any, numbers: Any, noise: Any) -> YearRecord:
            each = [
                m.with_numbers(s) if shared else m
                for m, s in zip(procedures, settings, strict=True)
            ]

            def decide(state: State, step: Any, _: Any) -> Tacs:
                return lax.switch(which, [partial(m, state, step) for m in each])

            one = partial(loop.simulate, state, decide=decide, cycle=self.procedure.cycle)
            return jax.vmap(one)(numbers, noise)._replace(hidden=None)

        identity = tuple(procedure.identity for procedure in procedures)
        return self._call(batch, identity, len(numbers), *self._on_device, numbers, noise), ""

    def _find_mode(self) -> str:
        def decide(procedure: ManagementProcedure, state: State) -> Tacs:
            drawn = state._replace(truth=state.truth.draw(jax.numpy.array(0)))
            return procedure(drawn, jax.numpy.array(0))

        procedure, form = self.procedure, self.procedure.form
        attempts = {
            "shared": lambda state, numbers: decide(form.with_numbers(numbers), state),
            "compiled": lambda state, _: decide(procedure, state),
        }
        for mode, attempt in attempts.items():
            try:
                jax.eval_shape(attempt, self.state, procedure.numbers)
            except InputError:
                raise
            except Exception:  # such as an `if` on an array; a real fault shows again when it runs
                continue
            return mode
        return "python"

    def _call(self, function: Any, static: Hashable, n: int | None, *arguments: Any) -> Any:
        """On `n` simulations, or None where the shapes may change from call to call.

        Looking a program up by its shapes costs as much as running it, so it is kept by `n`.
        """
        kept = {} if n is None else _programs.setdefault(self.model, {})
        name = function.__name__
        key = name, static, n, self._by_age, self.study.years
        if key not in kept:
            stock = getattr(self.model.truth, "stock", self)
            ours = all(map(is_ours, (*self.procedure.rules, stock)))
            kept[key] = compiled(function, *arguments, name=name, static=static, keep=ours)
        return kept[key](*arguments)

    @cached_property
    def _rule_mode(self) -> str:
        leaves, tree = jax.tree.flatten(self.state)
        key = self.procedure.form.identity, tree, tuple(leaf.shape for leaf in leaves)
        if key not in _modes:
            _modes[key] = self._find_mode()
        return _modes[key]

    @property
    def _by_age(self) -> bool:
        """Whether the history keeps the catch at age, which is costly to carry."""
        return self.refit or any(
            "catch_at_age" in getattr(rule, "needs", ()) or not is_ours(rule)
            for rule in self.procedure.rules
        )

    @cached_property
    def _on_device(self) -> tuple[State, Any, Any]:
        """The state, which of the program's procedures decides, and the numbers of each."""
        forms = self.compiled_with or (self.procedure.form,)
        which = [form.identity for form in forms].index(self.procedure.form.identity)
        numbers = [(self.procedure if i == which else m).numbers for i, m in enumerate(forms)]
        if self.model not in _on_devices:
            _on_devices[self.model] = jax.device_put(self.state.truth)
        rest, chosen = jax.device_put((self.state[1:], (np.int32(which), on_host(numbers))))
        return State(_on_devices[self.model], *rest), chosen[0], chosen[1]
