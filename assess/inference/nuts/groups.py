"""A posterior as ArviZ's groups, and back again."""

from typing import TYPE_CHECKING

import numpy as np

from assess.inference.draws import Draws, sample_at
from assess.inference.fitting import Fit
from assess.inference.nuts.priors import default_priors, gridded_priors
from assess.inference.nuts.sampling import Posterior

if TYPE_CHECKING:
    import xarray as xr

_PREDICTIONS_A_CHAIN = 100
_BY_DRAW = "chain", "draw"


def to_groups(posterior: Posterior, seed: int) -> dict[str, "xr.Dataset"]:
    import xarray as xr

    fit, sample, random = posterior.fit, posterior.draws.sample, np.random.default_rng([seed, 1])
    shape = n_chains, n_draws = posterior.statistics["lp"].shape
    draws = {"chain": np.arange(n_chains), "draw": np.arange(n_draws)}
    states = sample.states.reshape(*shape, *sample.states.shape[1:])
    main = posterior.draws.to_dataset()
    if states.size:
        names = list(fit.model.state_names or map(str, range(states.shape[-1])))
        main = main.assign(latent=((*_BY_DRAW, "year", "state"), states)).assign_coords(state=names)
    prior = {
        name: (_BY_DRAW, grid.quantile(random.random(shape)))
        for name, grid in gridded_priors(fit, posterior.priors).items()
    }

    observations = fit.model.observations
    grid = observations.value.shape
    rows = observations.table(cell=np.arange(observations.value.size).reshape(grid))
    labels = {
        "observation": np.arange(len(rows)),
        "fleet": ("observation", rows["fleet"].to_numpy(str)),
        **{k: ("observation", rows[k].to_numpy(float, na_value=np.nan)) for k in ("year", "age")},
    }
    theta = np.stack(list(sample.parameters.values()), axis=-1).reshape(*shape, -1)
    thinned = np.arange(0, n_draws, -(-n_draws // _PREDICTIONS_A_CHAIN))
    predicted = np.reshape(
        [
            fit.objective.draw_observations(theta[c, d], states[c, d], random.standard_normal(grid))
            for c in range(n_chains)
            for d in thinned
        ],
        (n_chains, len(thinned), -1),
    )[..., rows["cell"].to_numpy()]
    return {
        "posterior": main,
        "sample_stats": xr.Dataset(
            {k: (_BY_DRAW, v) for k, v in posterior.statistics.items()}, draws
        ),
        "prior": xr.Dataset(prior, draws),
        "posterior_predictive": xr.Dataset(
            {"observed": ((*_BY_DRAW, "observation"), predicted)},
            draws | labels | {"draw": thinned},
        ),
        "observed_data": xr.Dataset(
            {"observed": ("observation", rows["observed"].to_numpy())}, labels
        ),
    }


def from_groups(fit: Fit, groups: "xr.DataTree") -> Posterior:
    """The posterior that was saved of this same fit."""
    main, statistics = groups["posterior"].to_dataset(), groups["sample_stats"].to_dataset()
    theta = np.stack([main[p.name].to_numpy().ravel() for p in fit.model.parameters], axis=-1)
    states = np.zeros((len(theta), len(fit.model.years), 0))
    if fit.states is not None:
        states = main["latent"].to_numpy().reshape(-1, *fit.states.shape)
    draws = Draws(fit.model, "nuts", sample_at(fit.objective, theta, states), main.sizes["chain"])
    named = {str(name): values.to_numpy() for name, values in statistics.items()}
    return Posterior(fit, default_priors(fit), draws, named)
