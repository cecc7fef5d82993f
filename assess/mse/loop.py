"""The closed loop of one simulation: the stock moves, the rule sets a TAC, the fleet fishes."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from assess.arrays import ByArea, Numbers, Scalar
from assess.mse.operating_models.fishery import Fishery
from assess.mse.operating_models.interface import (
    FishedYear,
    History,
    TrueStocks,
    YearNoise,
    YearRecord,
)
from assess.population.autocorrelation import autoregress


class AssessmentError(NamedTuple):
    """Of the assessed biomass, which is lognormal about `bias` times the truth."""

    sd: Scalar
    rho: Scalar
    bias: Scalar
    now: Scalar


class State(NamedTuple):
    """All that one simulation carries from year to year."""

    truth: TrueStocks
    fishery: Fishery
    history: History
    error: AssessmentError


class Tacs(NamedTuple):
    """The TAC of each area, and whether its rule failed to give one."""

    tac: ByArea
    failed: ByArea


Decide = Callable[[State, Array, YearNoise], Tacs]
"""From the state at the start of a year, the years of management so far, and the year's noise."""


def simulate(
    state: State, number: Array, noise: YearNoise, decide: Decide, cycle: int
) -> YearRecord:
    """`noise` has years first, from the year before the first TAC."""
    state, first = begin(state, number, {name: z[0] for name, z in noise.items()})

    def year(state: State, now: tuple[Array, YearNoise]) -> tuple[State, YearRecord]:
        step, noise = now
        state = open_year(state, noise)
        if cycle == 1:
            decided = decide(state, step, noise)
        else:
            decided = lax.cond(step % cycle == 0, decide, hold, state, step, noise)
        return close_year(state, step, decided, noise)

    steps = jnp.arange(len(noise["process"]) - 1)
    rest = lax.scan(year, state, (steps, {name: z[1:] for name, z in noise.items()}))[1]
    return jax.tree.map(lambda one, others: jnp.concatenate([one[None], others]), first, rest)


def begin(state: State, number: Array, noise: YearNoise) -> tuple[State, YearRecord]:
    """The year before the first TAC. Simulated data fill only what the real data lack."""
    truth, fished = state.truth.draw(number).start(noise)
    past, catch = state.history, fished.removals

    def filled(series: Array, latest: Array | None) -> Array:
        return _ending(series[:, :-1], jnp.where(jnp.isnan(series[:, -1]), latest, series[:, -1]))  # type: ignore[arg-type]

    history = replace(
        past,
        indices=filled(past.indices, jnp.where(past.surveyed[:, -1], fished.indices, jnp.nan)),
        catches=filled(past.catches, catch),
        catch_at_age=_if_kept(filled, past.catch_at_age, fished.catch_at_age),
    )
    error = state.error._replace(now=state.error.sd * noise["assessment"][0])
    held = Tacs(past.tacs[:, -1], jnp.zeros(len(catch), bool))
    return State(truth, state.fishery, history, error), _row(fished, held, catch)


def open_year(state: State, noise: YearNoise) -> State:
    """The stocks grow a year older, and the assessment gets this year's error."""
    sd, rho, _, last = state.error
    error = state.error._replace(now=autoregress(last, rho, sd * noise["assessment"][0]))
    return state._replace(truth=state.truth.advance(noise), error=error)


def hold(state: State, *_: object) -> Tacs:
    """Last year's TAC, for a year without a decision."""
    tac = state.history.tacs[:, -1]
    return Tacs(tac, jnp.zeros(tac.shape, bool))


def close_year(
    state: State, step: Array, decided: Tacs, noise: YearNoise
) -> tuple[State, YearRecord]:
    """A rule that gives no usable catch leaves the TAC as it was."""
    past, usable = state.history, jnp.isfinite(decided.tac) & (decided.tac >= 0)
    tac = jnp.where(usable, decided.tac, hold(state).tac)
    fishery, demand = state.fishery.demand(step, tac, state.truth.biomass(), noise)
    truth, fished = state.truth.fish(demand.total, noise)

    def rolled(series: Array, latest: Array) -> Array:
        return _ending(series[:, 1:], latest)

    due = (
        past.schedule.is_due(past.year + 1) if past.schedule else jnp.ones(len(past.surveyed), bool)
    )
    history = replace(
        past,
        year=past.year + 1,
        indices=rolled(past.indices, jnp.where(due, fished.indices, jnp.nan)),
        surveyed=rolled(past.surveyed, due),
        catches=rolled(past.catches, fishery.reported(demand, fished.removals)),
        tacs=rolled(past.tacs, demand.tac),
        catch_at_age=_if_kept(rolled, past.catch_at_age, fished.catch_at_age),
    )
    catch = fishery.domestic(demand, fished.removals, noise)
    row = _row(fished, Tacs(demand.tac, decided.failed | ~usable), catch)
    return State(truth, fishery, history, state.error), row


def _ending(series: Array, latest: Array) -> Array:
    return jnp.concatenate([series, latest[:, None]], axis=1)


def _if_kept(update: Callable[..., Array], series: Numbers, latest: Numbers) -> Array | None:
    return None if series is None else update(series, latest)


def _row(fished: FishedYear, decided: Tacs, catch: Array) -> YearRecord:
    areas = {"catch": catch, "removals": fished.removals, **decided._asdict()}
    return YearRecord(fished.stocks, areas, fished.indices, fished.hidden)
