"""Training the network of the rule AI on simulations of the core operating models."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array, lax
from pydantic import TypeAdapter, ValidationError

from assess.advice.rule import Known
from assess.errors import SettingError
from assess.inference.compiling import compiled
from assess.mse import loop
from assess.mse.management import ManagementProcedure
from assess.mse.noise import BATCH, draw_noise
from assess.mse.operating_models.interface import YearNoise
from assess.mse.operating_models.mixing import Mixing
from assess.mse.simulation import Simulator
from assess.mse.study import Study
from assess.rules.procedures.network import Neural, features, log_biomass
from assess.settings.mse import POOLED, RuleSettings, TrainingSettings

_TRAINING_STREAM = 2**33  # apart from the draws of tuning and of scoring
_RATE_SD, _RATE_RHO = 0.4, 0.8
_WIDTH = 24
_ROWS_A_STEP = 256
_TRAINED, _VALIDATED = 0.76, 0.95
_KEPT = 0.9


@dataclass(frozen=True)
class NetworkInputs:
    """The settings of the rule that shape its features."""

    indices: tuple[str, ...]
    first_year: int
    omega: float
    lag: int


def inputs_of(rule: RuleSettings, key: str) -> NetworkInputs:
    given = {"omega": Neural.omega, "lag": Neural.lag} | rule.settings
    try:
        return TypeAdapter(NetworkInputs).validate_python(given)
    except ValidationError as error:
        problem = error.errors()[0]
        raise SettingError(f"{key}.settings.{problem['loc'][0]}", f"{problem['msg']}.") from None


class Examples(NamedTuple):
    features: np.ndarray
    labels: np.ndarray
    """Log biomass, by area."""


def examples(
    study: Study,
    inputs: NetworkInputs,
    n: int,
    seed: int,
    procedure: ManagementProcedure | None = None,
) -> Examples:
    """A random year from each simulation, fished by `procedure` or at the training's rates."""
    training, n_years = study.settings.training, study.settings.years
    assert training
    random = np.random.default_rng([seed, _TRAINING_STREAM])
    rates = _rates(training, study.first.areas, n, n_years, random)
    steps, parts = random.integers(n_years, size=n), []

    def one(state: loop.State, number: Array, noise: YearNoise, rates: Array, step: Array) -> Any:
        def harvest(state: loop.State, step: Array, _: YearNoise) -> loop.Tacs:
            assert isinstance(state.truth, Mixing)
            return loop.hold(state)._replace(tac=rates[step] * state.truth.area_biomass())

        row = loop.simulate(
            state, number, noise, procedure or harvest, procedure.cycle if procedure else 1
        )
        past = state.history

        def until(before: Array, simulated: Array) -> Array:
            whole = jnp.concatenate([before[:, :-1], simulated.T], axis=1)
            return lax.dynamic_slice_in_dim(whole, step, before.shape[1], axis=1)

        known = Known(
            past.year + 1 + step,
            indices=until(past.indices, row.indices),
            index_names=past.index_names,
            area_catches=until(past.catches, row.areas["catch"]),
        )
        x = features(known, inputs.lag, inputs.indices, inputs.first_year, inputs.omega)
        return x, jnp.log((row.hidden or {})["area_biomass"][step + 1])

    for name, span in study.shares(POOLED, n).items():
        simulator = Simulator(study.models[name], ManagementProcedure(()), study.settings)
        for start in range(span.start, span.stop, BATCH):
            rows = np.arange(start, start + BATCH).clip(max=span.stop - 1)
            noise = draw_noise(simulator.streams, rows, n_years + 1, seed + _TRAINING_STREAM)
            given = simulator.state, rows, noise, rates[rows], steps[rows]
            static = inputs, procedure.identity if procedure else None
            batch = compiled(jax.vmap(one, (None, 0, 0, 0, 0)), *given, name="rows", static=static)
            parts.append([np.asarray(found)[: span.stop - start] for found in batch(*given)])
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def _rates(
    settings: TrainingSettings,
    areas: tuple[str, ...],
    n: int,
    n_years: int,
    random: np.random.Generator,
) -> np.ndarray:
    """Simulations by years by areas."""
    given = [settings.rates[area] for area in areas]
    if settings.design == "constant":
        return np.stack([random.choice(r, (n, 1)).repeat(n_years, 1) for r in given], axis=-1)
    low, high = np.log([(min(r), max(r)) for r in given]).T
    level = random.uniform(low, high, (n, 1, len(areas)))
    apart = abs(np.subtract.outer(range(n_years), range(n_years)))
    root = _RATE_SD * np.linalg.cholesky(_RATE_RHO**apart)
    return np.exp(level + root @ random.standard_normal((n, n_years, len(areas))))


def train(
    x: np.ndarray, y: np.ndarray, epochs: int, seed: int, progress: Callable[[int, int], None]
) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    """The network of the epoch that validates best, and errors on rows that it never saw."""
    random = np.random.default_rng(seed)
    order = random.permutation(len(y))
    parts = np.split(order, [int(_TRAINED * len(y)), int(_VALIDATED * len(y))])
    trained, validated, tested = (rows[y[rows] <= np.quantile(y, _KEPT)] for rows in parts)
    sd = x[trained].std(0)
    scales = {
        "input_mean": x[trained].mean(0),
        "input_sd": np.where(sd > 1e-12, sd, 1.0),
        "output_mean": y[trained].mean(),
        "output_sd": y[trained].std(),
    }
    weights: dict[str, Any] = {}
    for layer, shape in enumerate(pairwise([x.shape[1], _WIDTH, _WIDTH, 1]), 1):
        limit = np.sqrt(6 / sum(shape))
        weights |= {
            f"W{layer}": random.uniform(-limit, limit, shape),
            f"b{layer}": np.zeros(shape[1]),
        }
    optimiser = optax.rmsprop(1e-3, decay=0.9, eps=1e-7, eps_in_sqrt=False)

    def loss(weights: Any, x: Array, y: Array) -> Array:
        return (((log_biomass(weights | scales, x) - y) / scales["output_sd"]) ** 2).mean()

    @jax.jit
    def epoch(weights: Any, moments: Any, batches: Array, x: Array, y: Array) -> Any:
        def step(carry: Any, rows: Array) -> Any:
            change, moments = optimiser.update(jax.grad(loss)(carry[0], x[rows], y[rows]), carry[1])
            return (optax.apply_updates(carry[0], change), moments), None

        weights, moments = lax.scan(step, (weights, moments), batches)[0]
        return weights, moments, loss(weights, x[validated], y[validated])

    moments, best, least = optimiser.init(weights), weights, np.inf
    run = partial(epoch, x=jnp.asarray(x), y=jnp.asarray(y))
    for done in range(epochs):
        progress(done, epochs)
        shape = -(-len(trained) // _ROWS_A_STEP), _ROWS_A_STEP
        weights, moments, now = run(weights, moments, np.resize(random.permutation(trained), shape))
        if now < least:
            best, least = weights, now
    network = {key: np.asarray(value) for key, value in (scales | best).items()}
    design = np.column_stack([np.ones(len(y)), x])
    line = np.linalg.lstsq(design[trained], y[trained])[0]
    return network, {
        "test_rmse": rmse(network, x[tested], y[tested]),
        "linear_rmse": float(np.sqrt(np.mean((design[tested] @ line - y[tested]) ** 2))),
    }


def rmse(network: dict[str, np.ndarray], x: np.ndarray, y: np.ndarray) -> float:
    return float(jnp.sqrt(jnp.mean((log_biomass(network, x) - y) ** 2)))
