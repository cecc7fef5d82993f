"""Starting values from the data: stocks without process error, tried over a grid.

Every choice is relative to the catches and indices, so none depends on their units.
"""

from typing import NamedTuple

import numpy as np

from assess.models.interface import Model
from assess.population.production import next_depletion

GROWTH_RATES = 0.2, 0.05, 0.5
SHAPES = 2.0, 0.6, 4.0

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
        _best_k(model, log_r, log_n, log_psi)
        for log_n in _choices(model, "log_n", SHAPES)
        for log_r in _choices(model, "log_r", GROWTH_RATES)
    ]
    return sorted(found, key=lambda guess: guess.nll)


def _choices(model: Model, name: str, usual: tuple[float, ...]) -> list[float]:
    key = model.keys[name]
    if key.index[0] < 0:
        return [key.otherwise]
    parameter = model.parameters[key.index[0]]
    if parameter.fixed:
        return [parameter.start]
    return [parameter.prior.mean] if parameter.prior else list(np.log(usual))


def _best_k(model: Model, log_r: float, log_n: float, log_psi: float) -> Guess:
    """The likelihood is a knife edge in K where the stock is low, so the grid closes in on it."""
    parameter = next(p for p in model.parameters if p.name == "log_K")
    low, high = np.log(np.multiply(_K_RANGE, model.data["catch"].max()))
    if parameter.fixed:
        low = high = parameter.start
    for _ in range(_ZOOMS):
        log_k = np.linspace(low, high, _POINTS)
        depletion = _paths(model, log_r, log_k, log_n, log_psi)
        log_q, log_sd, nll = _profiled(model, depletion, log_k)
        nll += 1e6 * (depletion <= _LOWEST_DEPLETION).sum(axis=0)
        if parameter.prior:
            nll += ((log_k - parameter.prior.mean) / parameter.prior.sd) ** 2 / 2
        best = int(nll.argmin())
        low, high = log_k[max(best - 1, 0)], log_k[min(best + 1, _POINTS - 1)]
    starts = {"log_r": log_r, "log_K": log_k[best], "log_n": log_n, "log_psi": log_psi}
    error = "log_tau" if "log_tau" in model.keys else "log_sigma"
    for name, values in {"log_q": log_q[:, best], error: log_sd[:, best]}.items():
        names = [model.parameters[i].name for i in model.keys[name].index[0]]
        starts |= dict(zip(names, values, strict=True))
    return Guess(nll[best], starts, depletion[:-1, best])


def _paths(model: Model, log_r: float, log_k: np.ndarray, log_n: float, psi: float) -> np.ndarray:
    """Depletion by year, with one more at the end, and by K."""
    path, r, n = [np.full(len(log_k), np.exp(psi))], np.exp(log_r), np.exp(log_n)
    for taken in np.outer(model.data["catch"][: len(model.years)], np.exp(-log_k)):
        path.append(next_depletion(path[-1], taken, r, n).clip(_LOWEST_DEPLETION, 10))
    return np.array(path)


def _profiled(model: Model, depletion: np.ndarray, log_k: np.ndarray) -> tuple[np.ndarray, ...]:
    """Log q and log sd by index and K, and the nll by K, with one sd for all the indices."""
    observed = model.observations.value[: len(model.years), :, None]
    seen, timing = np.isfinite(observed), np.asarray(model.constants["timing"])[:, None]
    at_survey = depletion[:-1, None] + timing * np.diff(depletion, axis=0)[:, None]
    log_ratio = np.where(seen, observed - np.log(at_survey) - log_k, 0.0)
    log_q = log_ratio.sum(axis=0) / seen.sum(axis=0).clip(1)
    variance = (seen * (log_ratio - log_q) ** 2).sum(axis=(0, 1)) / max(seen.sum(), 1)
    log_sd = np.log(variance.clip(1e-4)) / 2
    return log_q, np.broadcast_to(log_sd, log_q.shape), seen.sum() * log_sd
