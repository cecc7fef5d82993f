"""The closed loop a year at a time, for refits and for rules that cannot be compiled."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np

from assess.advice.programs import on_host, users_line
from assess.errors import InputError
from assess.mse import loop
from assess.mse.loop import State, Tacs
from assess.mse.management import ManagementProcedure
from assess.mse.operating_models.interface import YearNoise, YearRecord
from assess.mse.operating_models.refitting import Refitter


@dataclass(frozen=True)
class Stepwise:
    """The loop's own steps are compiled one by one, and the decisions are made between them."""

    procedure: ManagementProcedure
    refitter: Refitter | None
    rules_compile: bool
    call: Callable[..., Any]
    """Compiles a function, under a key and for a number of simulations, and calls it."""

    def rows(
        self, state: State, numbers: np.ndarray, noise: YearNoise, seed: int
    ) -> tuple[YearRecord, str]:
        """The text is the first reason that a rule gave for failing."""
        procedure, n = self.procedure, len(numbers)

        def each(step: Callable[..., Any], axes: tuple[int | None, ...], *arguments: Any) -> Any:
            return on_host(self.call(jax.vmap(step, axes), None, n, *arguments))

        def of_year(year: Any) -> dict[str, np.ndarray]:
            return {name: np.asarray(z)[:, year] for name, z in noise.items()}

        state, row = each(loop.begin, (None, 0, 0), state, numbers, of_year(0))
        rows, reasons, refitter = [row], [], self.refitter
        refits = {k: refitter.of_simulation(int(k), seed) for k in numbers} if refitter else {}
        distinct = np.unique(numbers, return_index=True)[1]
        for step in np.arange(noise["process"].shape[1] - 1):
            state = each(loop.open_year, (0, 0), state, of_year(step + 1))
            tac = state.history.tacs[:, :, -1].copy()
            failed, is_due = np.zeros(tac.shape, bool), step % procedure.cycle == 0
            known = None
            if is_due and not refits:
                knowledge = jax.vmap(procedure.knowledge, (0, None))
                known = on_host(self.call(knowledge, procedure.identity, n, state, step))
            for i in distinct if is_due else ():
                try:
                    if refits:
                        own, past = _one((state, rows), i)
                        estimate = refits[numbers[i]](own.history, past)
                        tac[i], failed[i] = self._after_refit(own, step, estimate)
                    else:
                        tac[i], failed[i] = procedure.decide(_one(known, i), np)
                except Exception as error:  # a user's rule may raise anything
                    failed[i] = True
                    reasons.append(_reason(error))
            given = state, step, Tacs(tac, failed), of_year(step + 1)
            state, row = each(loop.close_year, (0, None, 0, 0), *given)
            rows.append(row)
        return jax.tree.map(lambda *years: np.stack(years, 1), *rows), next(iter(reasons), "")

    def _after_refit(self, *given: Any) -> Tacs:
        procedure = self.procedure

        def decide(*given: Any) -> Tacs:
            return procedure.decide(procedure.knowledge(*given))

        if self.rules_compile:
            return self.call(decide, procedure.identity, None, *given)
        known = self.call(procedure.knowledge, procedure.identity, None, *given)
        return procedure.decide(jax.tree.map(np.array, known), np)


def _one(tree: Any, simulation: int) -> Any:
    """Copies, since a user's rule may write to them."""
    return jax.tree.map(lambda values: np.array(values[simulation]), tree)


def _reason(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    place = f" ({Path(line[0]).name}, line {line[1]})" if (line := users_line(error)) else ""
    return f"{type(error).__name__}: {error}{place}"
