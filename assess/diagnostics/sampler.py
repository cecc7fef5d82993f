"""What the report shows of a posterior from NUTS."""

import numpy as np
import pandas as pd

from assess.diagnostics.priors import MOST_PANELS, densities, density_exhibit
from assess.errors import Assumption
from assess.exhibit import Exhibit
from assess.inference.nuts.priors import gridded_priors
from assess.inference.nuts.sampling import LARGEST_RHAT, SMALLEST_ESS, Posterior

_TRACES = 4
_POINTS_A_TRACE = 400
_BOUNDS = ["estimate", "low", "high"]


def prior_assumptions(posterior: Posterior) -> list[Assumption]:
    by_text: dict[str, list[str]] = {}
    for name, prior in posterior.priors.items():
        by_text.setdefault(prior.text, []).append(name)
    return [
        Assumption(f"The default prior of {_listed(names)} is {text}.", "parameters.NAME.prior")
        for text, names in by_text.items()
    ]


def sampler_exhibits(posterior: Posterior) -> list[Exhibit]:
    mixing, parameters = posterior.mixing, posterior.draws.sample.parameters
    slowest = mixing[mixing["quantity"].isin(parameters)].sort_values("ess_bulk")
    return [
        Exhibit(
            "mixing",
            "model",
            "Mixing of the chains",
            f"Rank-normalised R-hat must be at most {LARGEST_RHAT}, and the bulk effective sample "
            f"size at least {SMALLEST_ESS}, for every parameter and reported number.",
            mixing.sort_values("ess_bulk"),
        ),
        _traces(posterior, list(slowest["quantity"][:_TRACES])),
        _priors_and_posteriors(posterior),
        _series_by_method(posterior),
    ]


def ofl_by_method(nuts: np.ndarray, laplace: np.ndarray) -> Exhibit:
    rows = [
        (method, *np.quantile(draws, [0.5, 0.025, 0.975]))
        for method, draws in (("Laplace", laplace), ("NUTS", nuts))
    ]
    return Exhibit(
        "ofl_by_method",
        "advice",
        "The OFL by Laplace and by NUTS",
        "Medians and 95 % intervals, in the catch's units. The advice rests on NUTS.",
        pd.DataFrame(rows, columns=["method", "median", "low", "high"]),
    )


def _traces(posterior: Posterior, names: list[str]) -> Exhibit:
    n_chains, n_draws = posterior.statistics["lp"].shape
    shown = np.arange(0, n_draws, -(-n_draws // _POINTS_A_TRACE))
    chains = [f"chain {i + 1}" for i in range(n_chains)]
    index = pd.MultiIndex.from_product([names, chains, shown], names=["parameter", "chain", "draw"])
    values = [posterior.draws.sample.parameters[k].reshape(n_chains, -1)[:, shown] for k in names]
    return Exhibit(
        "traces",
        "model",
        "Traces",
        "The parameters that mix most slowly, on the scale of estimation, after the warm-up.",
        index.to_frame(index=False).assign(value=np.ravel(values)),
        "lines",
        x="draw",
        y="value",
        by="chain",
        panels="parameter",
    )


def _priors_and_posteriors(posterior: Posterior) -> Exhibit:
    draws, priors = (
        posterior.draws.sample.parameters,
        gridded_priors(posterior.fit, posterior.priors),
    )
    quartiles = np.array([0.25, 0.75])

    def narrowing(name: str) -> float:
        return np.ptp(priors[name].quantile(quartiles)) / np.ptp(
            np.quantile(draws[name], quartiles)
        )

    # The priors that the user or the model stated come first, in the model's order.
    varied = [name for name in priors if np.ptp(draws[name])]
    stated = [name for name in varied if name not in posterior.priors]
    others = sorted((name for name in varied if name in posterior.priors), key=narrowing)
    parameters, curves = {p.name: p for p in posterior.fit.model.parameters}, []
    for name in [*stated, *others][:MOST_PANELS]:
        values = draws[name]
        width = values.std() * len(values) ** -0.2
        low, high = np.quantile(values, [0.002, 0.998])
        x = np.linspace(low - 2 * width, high + 2 * width, 80)
        counts, edges = np.histogram(values, 1000, (x[0] - 4 * width, x[-1] + 4 * width))
        apart = (x[:, None] - (edges[1:] + edges[:-1]) / 2) / width
        density = np.exp(-(apart**2) / 2) @ counts / (len(values) * width * np.sqrt(2 * np.pi))
        curves.append(densities(parameters[name], priors[name], x, density))
    caption = (
        f"Up to {MOST_PANELS} parameters are shown: those with a stated prior, and then those of "
        "which the data say least. posterior.nc holds all of them."
    )
    return density_exhibit("priors_and_posteriors", "Priors and posteriors", caption, curves)


def _series_by_method(posterior: Posterior) -> Exhibit:
    ends = [
        found.summary.groupby("quantity", sort=False).tail(1).assign(method=method)
        for method, found in (("Laplace", posterior.fit.estimates), ("NUTS", posterior.estimates))
    ]
    return Exhibit(
        "series_by_method",
        "results",
        "The last year by Laplace and by NUTS",
        "The optimum with its normal 95 % interval, beside the posterior's median and quantiles.",
        pd.concat(ends).sort_index(kind="stable")[["quantity", "year", "method", *_BOUNDS]],
    )


def _listed(names: list[str]) -> str:
    """Numbered parameters by their common stem."""
    stems: dict[str, list[str]] = {}
    for name in names:
        stems.setdefault(name.rstrip("0123456789"), []).append(name)
    return ", ".join(f"{s[0]} to {s[-1]}" if len(s) > 2 else ", ".join(s) for s in stems.values())
