"""Starting values from the data: stocks without process error, tried over a grid.

Every choice is relative to the catches and indices, so none depends on their units.
"""

from typing import NamedTuple

import numpy as np

from assess.models.interface import Model
from assess.models.parameters import Parameter
from assess.population.production import next_depletion

GROWTH_RATES = 0.2, 0.05, 0.5
SHAPES = 2.0, 0.6, 4.0
FINAL_DEPLETIONS = 0.3, 0.8

_LOWEST_DEPLETION = 0.02
_K_RANGE = 1.0, 300.0  # in multiples of the largest catch
_POINTS, _ZOOMS = 41, 4


class Guess(NamedTuple):
    nll: float
    starts: dict[str, float]
    depletion: np.ndarray
    """On 1 January of each of the model's years."""


def guesses(model: Model) -> list[Guess]:
    """For each growth rate and shape, the best K that the catches leave standing. Best first."""
    log_psi = _choices(model, "log_psi", (0.9,))[0]
    found = [
        _best_k(model, {"log_r": log_r, "log_n": log_n, "log_psi": log_psi})
        for log_n in _choices(model, "log_n", SHAPES)
        for log_r in _choices(model, "log_r", GROWTH_RATES)
    ]
    return sorted(found, key=lambda guess: guess.nll)


def by_status(model: Model, best: Guess) -> list[Guess]:
    """With the best guess's growth, the K that leaves a depleted stock, and a lightly fished one.

    Process error can make either follow the indices, and each may then be an optimum.
    """
    curve = {name: best.starts[name] for name in ("log_r", "log_n", "log_psi")}
    log_k = np.linspace(*_log_k_range(model), _POINTS**2)
    depletion = _paths(model, log_k, **curve)
    misses = [
        abs(depletion[-2] - final) + (depletion <= _LOWEST_DEPLETION).sum(axis=0)
        for final in FINAL_DEPLETIONS
    ]
    return [_guess(model, curve, log_k[[miss.argmin()]]) for miss in misses]


def _choices(model: Model, name: str, usual: tuple[float, ...]) -> list[float]:
    key = model.keys[name]
    if key.index[0] < 0:
        return [key.otherwise]
    parameter = model.parameters[key.index[0]]
    if parameter.fixed:
        return [parameter.start]
    if parameter.prior:
        return [parameter.prior.as_normal(parameter.start).mean]
    return np.log(usual).tolist()


def _best_k(model: Model, curve: dict[str, float]) -> Guess:
    """The likelihood is a knife edge in K where the stock is low, so the grid closes in on it."""
    low, high = _log_k_range(model)
    for _ in range(_ZOOMS):
        guess = _guess(model, curve, np.linspace(low, high, _POINTS))
        log_k, step = guess.starts["log_K"], (high - low) / (_POINTS - 1)
        low, high = max(log_k - step, low), min(log_k + step, high)
    return guess


def _guess(model: Model, curve: dict[str, float], log_k: np.ndarray) -> Guess:
    """At the best of these values of K."""
    depletion = _paths(model, log_k, **curve)
    log_q, log_sd, nll = _profiled(model, depletion, log_k)
    nll += 1e6 * (depletion <= _LOWEST_DEPLETION).sum(axis=0)
    if prior := _k(model).prior:
        nll += ((log_k - prior.mean) / prior.sd) ** 2 / 2
    best = int(nll.argmin())
    starts = curve | {"log_K": log_k[best]}
    error = "log_tau" if "log_tau" in model.keys else "log_sigma"
    for name, values in {"log_q": log_q[:, best], error: log_sd[:, best]}.items():
        names = [model.parameters[i].name for i in model.keys[name].index[0]]
        starts |= dict(zip(names, values, strict=True))
    return Guess(nll[best], starts, depletion[:-1, best])


def _k(model: Model) -> Parameter:
    return next(p for p in model.parameters if p.name == "log_K")


def _log_k_range(model: Model) -> tuple[float, float]:
    if (k := _k(model)).fixed:
        return k.start, k.start
    low, high = np.log(np.multiply(_K_RANGE, model.data["catch"].max())).clip(*k.allowed)
    return low, high


def _paths(
    model: Model, log_k: np.ndarray, log_r: float, log_n: float, log_psi: float
) -> np.ndarray:
    """Depletion by year, with one more at the end, and by K."""
    path, r, n = [np.full(len(log_k), np.exp(log_psi))], np.exp(log_r), np.exp(log_n)
    for taken in np.outer(model.data["catch"][: len(model.years)], np.exp(-log_k)):
        path.append(next_depletion(path[-1], taken, r, n).clip(_LOWEST_DEPLETION, 10))
    return np.array(path)


def _profiled(model: Model, depletion: np.ndarray, log_k: np.ndarray) -> tuple[np.ndarray, ...]:
    """Log q and log sd by index and K, and the nll by K, with one sd for all the indices."""
    observed = model.observations.value[: len(model.years), :, None]
    seen, timing = np.isfinite(observed), np.asarray(model.constants["timing"])[:, None]
    at_survey = depletion[:-1, None] + timing * np.diff(depletion, axis=0)[:, None]
    log_ratio = np.where(seen, observed - np.log(at_survey) - log_k, 0.0)
    position = model.keys["log_q"].index[0]
    same_q = position[:, None] == position
    log_q = same_q @ log_ratio.sum(axis=0) / (same_q @ seen.sum(axis=0)).clip(1)
    variance = (seen * (log_ratio - log_q) ** 2).sum(axis=(0, 1)) / max(seen.sum(), 1)
    log_sd = np.log(variance.clip(1e-4)) / 2
    return log_q, np.broadcast_to(log_sd, log_q.shape), seen.sum() * log_sd
