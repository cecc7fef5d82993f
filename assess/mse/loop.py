"""The closed loop of one simulation: the stock moves, the rule sets a TAC, the fleet fishes."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from assess.mse.operating_models.fishery import Fishery
from assess.mse.operating_models.interface import History, Noise, Outcome, World, autoregress
from assess.population.interface import Values


class Error(NamedTuple):
    """Of the assessed biomass, which is lognormal about `bias` times the truth."""

    sd: Values
    rho: Values
    bias: Values
    now: Values


class State(NamedTuple):
    world: World
    fishery: Fishery
    history: History
    error: Error


class Verdict(NamedTuple):
    """By area."""

    tac: Values
    failed: Values


class Row(NamedTuple):
    """A year, or with years first a whole path."""

    stocks: dict[str, Array]
    areas: dict[str, Array]
    indices: Array
    hidden: dict[str, Array] | None


Decide = Callable[[State, Array, Noise], Verdict]
"""From the state at the start of a year, the years of management so far, and the year's noise."""


def simulate(state: State, number: Array, noise: Noise, decide: Decide, cycle: int) -> Row:
    """`noise` has years first, from the year before the first TAC."""
    state, first = begin(state, number, {name: z[0] for name, z in noise.items()})

    def year(state: State, now: tuple[Array, Noise]) -> tuple[State, Row]:
        step, noise = now
        state = open_year(state, noise)
        if cycle == 1:
            verdict = decide(state, step, noise)
        else:
            verdict = lax.cond(step % cycle == 0, decide, hold, state, step, noise)
        return close_year(state, step, verdict, noise)

    steps = jnp.arange(len(noise["process"]) - 1)
    rest = lax.scan(year, state, (steps, {name: z[1:] for name, z in noise.items()}))[1]
    return jax.tree.map(lambda one, others: jnp.concatenate([one[None], others]), first, rest)


def begin(state: State, number: Array, noise: Noise) -> tuple[State, Row]:
    world, outcome = state.world.draw(number).start(noise)
    past, catch = state.history, outcome.removals

    def filled(series: Array, latest: Array | None) -> Array:
        return _ending(series[:, :-1], jnp.where(jnp.isnan(series[:, -1]), latest, series[:, -1]))  # type: ignore[arg-type]

    history = replace(
        past,
        indices=filled(past.indices, jnp.where(past.surveyed[:, -1], outcome.indices, jnp.nan)),
        catches=filled(past.catches, catch),
        catch_at_age=_if_kept(filled, past.catch_at_age, outcome.catch_at_age),
    )
    error = state.error._replace(now=state.error.sd * noise["assessment"][0])
    held = Verdict(past.tacs[:, -1], jnp.zeros(len(catch), bool))
    return State(world, state.fishery, history, error), _row(outcome, held, catch)


def open_year(state: State, noise: Noise) -> State:
    sd, rho, _, last = state.error
    error = state.error._replace(now=autoregress(last, rho, sd * noise["assessment"][0]))
    return state._replace(world=state.world.advance(noise), error=error)


def hold(state: State, *_: object) -> Verdict:
    tac = state.history.tacs[:, -1]
    return Verdict(tac, jnp.zeros(tac.shape, bool))


def close_year(state: State, step: Array, verdict: Verdict, noise: Noise) -> tuple[State, Row]:
    """A rule that gives no usable catch leaves the TAC as it was."""
    past, usable = state.history, jnp.isfinite(verdict.tac) & (verdict.tac >= 0)
    tac = jnp.where(usable, verdict.tac, hold(state).tac)
    fishery, demand = state.fishery.demand(step, tac, state.world.biomass(), noise)
    world, outcome = state.world.fish(demand.total, noise)

    def rolled(series: Array, latest: Array) -> Array:
        return _ending(series[:, 1:], latest)

    due = (
        past.schedule.is_due(past.year + 1) if past.schedule else jnp.ones(len(past.surveyed), bool)
    )
    history = replace(
        past,
        year=past.year + 1,
        indices=rolled(past.indices, jnp.where(due, outcome.indices, jnp.nan)),
        surveyed=rolled(past.surveyed, due),
        catches=rolled(past.catches, fishery.reported(demand, outcome.removals)),
        tacs=rolled(past.tacs, demand.tac),
        catch_at_age=_if_kept(rolled, past.catch_at_age, outcome.catch_at_age),
    )
    catch = fishery.domestic(demand, outcome.removals, noise)
    row = _row(outcome, Verdict(demand.tac, verdict.failed | ~usable), catch)
    return State(world, fishery, history, state.error), row


def _ending(series: Array, latest: Array) -> Array:
    return jnp.concatenate([series, latest[:, None]], axis=1)


def _if_kept(update: Callable[..., Array], series: Values, latest: Values) -> Array | None:
    return None if series is None else update(series, latest)


def _row(outcome: Outcome, verdict: Verdict, catch: Array) -> Row:
    areas = {"catch": catch, "removals": outcome.removals, **verdict._asdict()}
    return Row(outcome.stocks, areas, outcome.indices, outcome.hidden)
