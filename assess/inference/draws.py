"""Joint draws of parameters and states: all that advice takes from a fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from assess.errors import InputError
from assess.inference.fitting import Fit, one_thread
from assess.inference.laplace.marginal import Laplace
from assess.inference.objective import DRAWS_AT_ONCE, Objective, Quantity
from assess.models.interface import Model, Sample

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Draws:
    model: Model
    method: str
    sample: Sample
    n_chains: int = 1
    """The sample holds one chain after another."""
    starts_at_optimum: bool = False
    """Whether the first draw is the fit's optimum, which then gives point estimates."""

    def thinned(self, n_draws: int) -> "Draws":
        """So many draws, evenly spaced. They are repeated if there are too few."""
        rows = np.arange(n_draws) * len(self.sample.states) // n_draws
        parts: list[Any] = [
            {name: values[rows] for name, values in part.items()}
            if isinstance(part, dict)
            else part[rows]
            for part in self.sample
        ]
        return Draws(self.model, self.method, Sample(*parts))

    def to_dataset(self) -> "xr.Dataset":
        """Parameters, series and derived numbers by chain, draw and year, as ArviZ has them."""
        import xarray as xr

        def labelled(values: np.ndarray, *more: str) -> tuple[Any, ...]:
            return ("chain", "draw", *more), values.reshape(self.n_chains, -1, *values.shape[1:])

        sample = self.sample
        variables = {k: labelled(v) for k, v in (sample.derived | sample.parameters).items()}
        variables |= {k: labelled(v, "year") for k, v in sample.series.items()}
        coordinates = {
            "chain": np.arange(self.n_chains),
            "draw": np.arange(len(sample.states) // self.n_chains),
            "year": np.asarray(self.model.years),
        }
        if sample.at_age:
            variables |= {f"final_{k}": labelled(v[:, -1], "age") for k, v in sample.at_age.items()}
            coordinates["age"] = np.asarray(self.model.stock.ages)
        return xr.Dataset(variables, coordinates, {"method": self.method})


def laplace_draws(fit: Fit, n_draws: int, seed: int) -> Draws:
    """Draws from the normal approximation at the optimum, parameters and states together."""
    if not np.isfinite(fit.covariance).all():
        raise InputError(
            "This fit has no covariance, so not even forced advice can be drawn from it. "
            "Remove the faults that it reports."
        )
    random = np.random.default_rng(seed)
    varies = np.diag(fit.covariance) > 0
    with one_thread():
        change = np.zeros((n_draws, len(fit.theta)))
        root = np.linalg.cholesky(fit.covariance[np.ix_(varies, varies)])
        change[:, varies] = random.standard_normal((n_draws, len(root))) @ root.T
        change = change.clip(*(fit.objective.bounds - fit.theta)) * varies
        states = fit.objective.states_given(fit.point, fit.theta + change, random)
    change[0] = 0.0
    if fit.states is not None:
        states[0] = fit.states
    # Where a small sd is barely determined, the likelihood is nearer normal in the variance than
    # in the log sd, whose upper tail would put absurd noise into a projection.
    vague = np.array([p.role == "sd" for p in fit.model.parameters]) & (np.diag(fit.covariance) > 1)
    tamed = np.where(vague & (change > 0), np.log1p(2 * abs(change)) / 2, change)
    sample = sample_at(fit.objective, fit.theta + tamed, states)
    if fit.model.reporting.linear_draws:
        sample = _linearised(fit, sample, change)
    return Draws(fit.model, "laplace", sample, starts_at_optimum=True)


def _linearised(fit: Fit, sample: Sample, change: np.ndarray) -> Sample:
    """The series and derived numbers with logarithms that are linear in the parameters' change."""
    objective, states = fit.objective, sample.states
    if isinstance(objective, Laplace):
        states = states - np.tensordot(change, objective.response(fit.point), (1, 2))
    held = sample_at(objective, np.broadcast_to(fit.theta, change.shape), states)
    report = objective.report(fit.point)

    def moved(draws: np.ndarray, q: Quantity) -> np.ndarray:
        return draws * np.exp(change @ q.slope.T / np.where(q.value > 0, q.value, 1.0))

    return sample._replace(
        series={name: moved(held.series[name], q) for name, q in report.series.items()},
        derived={name: moved(held.derived[name], q) for name, q in report.derived.items()},
    )


def sample_at(objective: Objective, theta: np.ndarray, states: np.ndarray) -> Sample:
    """What the equations give at each row of parameters and states."""
    n = len(theta)
    batches = np.arange(-(-n // DRAWS_AT_ONCE) * DRAWS_AT_ONCE).clip(max=n - 1)
    # Filled in place: the batches and their join would be twice the memory.
    series, derived, at_age = groups = tuple(dict[str, np.ndarray]() for _ in range(3))
    for rows in batches.reshape(-1, DRAWS_AT_ONCE):
        found = objective.quantities(theta[rows], states[rows])
        for group, batch in zip(groups, found, strict=True):
            for name, values in batch.items():
                if name not in group:
                    group[name] = np.empty((n, *values.shape[1:]))
                group[name][rows] = values
    parameters = {p.name: theta[:, i] for i, p in enumerate(objective.model.parameters)}
    return Sample(parameters, states, series, derived, at_age)
