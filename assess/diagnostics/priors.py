"""How far each prior moved the answer: the same fit without it."""

from typing import Any

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.exhibit import Exhibit
from assess.inference.fitting import Fit
from assess.models.interface import Model
from assess.models.parameters import Z_95, Parameter
from assess.models.priors import GriddedPrior, Prior

MOST_PANELS = 12
_LABELS = {"ssb": "SSB", "b_bmsy": "B/Bmsy", "f_fmsy": "F/Fmsy", "fbar": "F"}
_WIDENED = 2.0
_NO_INFORMATION = 10.0  # the sd, on the scale of estimation, of a prior that only keeps it finite


def prior_influence(fit: Fit) -> list[Exhibit]:
    """Each prior beside its estimate, and the last year's results without it, one at a time."""
    model = fit.model
    with_priors = [p for p in (*model.parameters, *model.implied) if _is_informed(p)]
    if not with_priors:
        return []
    caption = (
        "Each row refits the model without one prior. The numbers are the percentages by which "
        "that prior raises the last year's results, or lowers them if negative. Where the fit "
        "fails without it, the answer rests on that prior, and the row compares it with one of "
        "twice the sd instead."
    )
    moves = pd.DataFrame([_influence(fit, p) for p in with_priors])
    exhibits = [Exhibit("prior_influence", "model", "The pull of each prior", caption, moves)]
    normals = [(p, p.prior) for p in with_priors if p.prior and p.prior.is_normal]
    if rows := [_beside_estimate(fit, *pair) for pair in normals]:
        caption = (
            "Medians and 95% intervals on the natural scale. An sd ratio, of the estimate's to "
            "the prior's, near 1 means that the data add little."
        )
        exhibits.insert(0, Exhibit("priors", "model", "Priors", caption, pd.DataFrame(rows)))
    if curves := [c for p in with_priors[:MOST_PANELS] for c in _prior_and_normal(fit, p)]:
        caption = "The posterior is the normal approximation at the optimum."
        title = "Priors and estimates"
        exhibits.append(density_exhibit("priors_and_estimates", title, caption, curves))
    return exhibits


def densities(
    parameter: Parameter, prior: GriddedPrior, x: np.ndarray, posterior: np.ndarray
) -> pd.DataFrame:
    """From the scale of estimation to the natural one, where the prior may also be seen."""
    low, high = prior.quantile(np.array([0.05, 0.95]))
    reach = np.ptp(x) / 2  # a vague prior would leave the posterior a spike
    around = np.linspace(max(low, x[0] - reach), min(high, x[-1] + reach / 2), 40)
    at = np.union1d(x, around[(around < x[0]) | (around > x[-1])])
    value = parameter.natural(at)
    with np.errstate(all="ignore"):
        slope = np.gradient(value, at)
        curves = {
            "posterior": np.interp(at, x, posterior, 0, 0) / slope,
            "prior": np.interp(at, prior.x, prior.density, 0, 0) / slope,
        }
    name = parameter.name.removeprefix(f"{parameter.scale}_")
    table = pd.DataFrame({"parameter": name, "value": value, **curves})
    return table.melt(["parameter", "value"], var_name="curve", value_name="density")


def density_exhibit(name: str, title: str, caption: str, curves: list[pd.DataFrame]) -> Exhibit:
    return Exhibit(
        name,
        "model",
        title,
        f"On the natural scale. Where the two curves agree, the data add little. {caption}",
        pd.concat(curves)[["parameter", "curve", "value", "density"]],
        "lines",
        x="value",
        y="density",
        by="curve",
        panels="parameter",
    )


def _prior_and_normal(fit: Fit, parameter: Parameter) -> list[pd.DataFrame]:
    value, se = _estimate(fit, parameter)
    if not (parameter.prior and 0 < se < np.inf):
        return []
    z = np.linspace(-3.5, 3.5, 60)
    normal = np.exp(-(z**2) / 2) / (se * np.sqrt(2 * np.pi))
    prior = parameter.prior.gridded(value, parameter.allowed)
    return [densities(parameter, prior, value + se * z, normal)]


def _is_informed(parameter: Parameter) -> bool:
    if parameter.fixed or not (prior := parameter.prior):
        return False
    return prior.sd < _NO_INFORMATION if prior.is_normal else prior != Prior()


def _influence(fit: Fit, parameter: Parameter) -> dict[str, Any]:
    row: dict[str, Any] = {"prior on": parameter.name, "compared with": "no prior"}
    other = _converged(fit, fit.model.with_prior(parameter.name, None))
    if other is None:
        row["compared with"] = "nothing: fails without it"
        if (prior := parameter.prior) and prior.is_normal:
            wider = Prior(prior.mean, _WIDENED * prior.sd)
            if other := _converged(fit, fit.model.with_prior(parameter.name, wider)):
                row["compared with"] = "twice the sd: fails without it"
    ours, theirs = _results(fit), _results(other) if other else {}
    return row | {
        f"{name} (%)": round(100 * (value / theirs[name] - 1), 1) + 0.0
        if theirs.get(name)
        else np.nan
        for name, value in ours.items()
    }


def _converged(fit: Fit, model: Model) -> Fit | None:
    try:
        other = fit.refit(model, restarts=False)
    except InputError:
        return None
    return other if other.converged else None


def _results(fit: Fit) -> dict[str, float]:
    summary, derived = fit.estimates.summary, fit.estimates.derived.set_index("quantity")
    last = summary.groupby("quantity", sort=False)["estimate"].last()
    labels = {fit.model.size: fit.model.size} | _LABELS
    results = {label: last[name] for name, label in labels.items() if name in last}
    if "msy" in derived.index:
        results["MSY"] = derived.loc["msy", "estimate"]
    return results


def _beside_estimate(fit: Fit, parameter: Parameter, prior: Prior) -> dict[str, Any]:
    value, se = _estimate(fit, parameter)
    steps = Z_95 * np.array([0, -1, 1])
    return {
        "prior on": parameter.name,
        **dict(
            zip(
                ("prior median", "prior low", "prior high", "estimate", "low", "high"),
                parameter.natural(np.r_[prior.mean + prior.sd * steps, value + se * steps]),
                strict=True,
            )
        ),
        "sd ratio": se / prior.sd,
    }


def _estimate(fit: Fit, parameter: Parameter) -> tuple[float, float]:
    """With its standard error, on the scale of estimation. NaN if the model does not report it."""
    names = [p.name for p in fit.model.parameters]
    if parameter.name in names:
        i = names.index(parameter.name)
        return fit.theta[i], np.sqrt(fit.covariance[i, i]) or np.nan
    derived = fit.estimates.derived.set_index("quantity")
    if (name := parameter.name.removeprefix(f"{parameter.scale}_")) not in derived.index:
        return np.nan, np.nan
    value, high = map(parameter.estimated, derived.loc[name, ["estimate", "high"]])
    return value, (high - value) / Z_95
