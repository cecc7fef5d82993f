"""When a production fit must give no advice, and what else its reader must know.

Every threshold is on a ratio, so that the verdict does not depend on the data's units.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from assess.models.parameters import Z_95
from assess.models.production import inputs
from assess.models.production.annual import FLOOR
from assess.models.production.reading import Fitted
from assess.population.production import bmsy_share, next_depletion

_WIDEST = 20.0  # the ratio of 95 % bounds past which a quantity is not determined
_WIDE = 10.0
_LARGEST_K = 1000.0  # in multiples of the largest catch
_SLOWEST_R = 0.005
_HIGHEST_START = 3.0
_USUAL_BMSY = 0.1, 0.9
_FEWEST_YEARS = 5
_MOST_SCATTER = 1.0  # JABBA's bound on an index's sd: 95 % of its errors then span 50-fold


def faults(fit: Fitted) -> Iterator[str]:
    yield from _scale_faults(fit)
    yield from _shape_faults(fit)
    if fit.settings.form != "spict":
        yield from _annual_faults(fit)
    if (scatter := _least_scatter(fit)) > _MOST_SCATTER:
        yield (
            "No index follows the fitted stock: the closest misses it by a log sd of "
            f"{scatter:.2g}, above the {_MOST_SCATTER:g} that is accepted, so the estimates rest "
            "on assumptions. Look for changes in catchability, or use a data-limited method."
        )
    free = [p for p in fit.model.parameters if not (p.fixed or p.prior)]
    if (n_values := int(fit.model.observations.seen.sum())) <= len(free) + 1:
        yield (
            f"There are only {n_values} observations for {len(free)} parameters without a prior, "
            "too few to tell their errors. Add data, or give priors under [parameters]."
        )


def warnings(fit: Fitted) -> Iterator[str]:
    yield from _parameter_warnings(fit)
    yield from _data_warnings(fit)
    for name, label in (("b_bmsy", "B/Bmsy"), ("f_fmsy", "F/Fmsy")):
        if len(series := fit.series(name)) and _is_wider(last := series.iloc[-1], _WIDE):
            yield (
                f"{label} in {series.index[-1]} is poorly known: its interval, {_bounds(last)}, "
                f"spans more than the {_WIDE:g}-fold that SPiCT's guidelines accept."
            )


def unmarked_faults(fit: Fitted) -> Iterator[str]:
    """A prior on K hides what would otherwise show as a K that runs away."""
    heaviest = fit.series("f")["estimate"].idxmax()
    if (fit.series("b_bmsy").loc[heaviest + 1 :, "high"] * _share(fit) >= 1).all():
        yield (
            f"Even after its heaviest fishing, in {heaviest}, the stock cannot be told from an "
            f"unfished one, so its size would rest on the default prior of K. {inputs.SIZE_REMEDY}"
        )


def _scale_faults(fit: Fitted) -> Iterator[str]:
    r, k, fmsy, msy = map(fit.derived, ("r", "K", "fmsy", "msy"))
    multiple = k["estimate"] / fit.model.data["catch"].max()
    if multiple > _LARGEST_K and fit.free("log_K"):
        yield f"K has run away, to {multiple:,.3g} times the largest catch. {inputs.SIZE_REMEDY}"
    elif r["estimate"] < _SLOWEST_R:
        yield (
            f"The data cannot tell r from K: r has run towards 0 ({r['estimate']:.2g}), a stock "
            f"that is mined and never regrows. {inputs.GROWTH_REMEDY}"
        )
    # With a free shape, either of the two may be vague while the other is known.
    elif _is_wider(r, _WIDEST) and _is_wider(fmsy, _WIDEST):
        yield (
            "The data cannot tell r from K: a large, slow stock fits as well as a small, fast "
            f"one. The interval of r is {_bounds(r)}, more than the {_WIDEST:g}-fold that is "
            f"accepted. {inputs.GROWTH_REMEDY}"
        )
    elif vague := [(name, x) for name, x in (("K", k), ("MSY", msy)) if _is_wider(x, _WIDEST)]:
        yield (
            f"The data do not determine {vague[0][0]}: its interval is {_bounds(vague[0][1])}, "
            f"more than the {_WIDEST:g}-fold that is accepted. {inputs.SIZE_REMEDY}"
        )


def _shape_faults(fit: Fitted) -> Iterator[str]:
    if fit.free("log_n") and not _USUAL_BMSY[0] <= _share(fit) <= _USUAL_BMSY[1]:
        yield (
            f"The shape of the production curve has run away: Bmsy is {_share(fit):.2g} of K, "
            f"outside the accepted {_USUAL_BMSY[0]:g} to {_USUAL_BMSY[1]:g}. {inputs.SHAPE_REMEDY}"
        )


def _annual_faults(fit: Fitted) -> Iterator[str]:
    psi, r, k = map(fit.natural, ("log_psi", "log_r", "log_K"))
    if fit.free("log_psi") and (
        psi > _HIGHEST_START or 2 * Z_95 * fit.se("log_psi") > math.log(_WIDEST)
    ):
        yield (
            f"The data do not determine the first year's biomass: its estimate, {psi:.3g} K, has "
            f"run away or is anyone's guess. {inputs.START_REMEDY}"
        )
    if r > 2:
        yield (
            f"At r = {r:.3g} the yearly model is unstable even without fishing, and is following "
            'noise. Give r a prior, or set production.form = "spict".'
        )
    catch = fit.series("catch")["estimate"]
    depletion = fit.series("biomass")["estimate"].reindex(catch.index).to_numpy() / k
    with np.errstate(all="ignore"):
        left = next_depletion(depletion, catch.to_numpy() / k, r, fit.natural("log_n"))
    for year in catch.index[left < FLOOR][:1]:
        yield (
            f"The fitted stock cannot give the catch of {year}: it reaches the model's lower "
            f"bound, {FLOOR:g} K. Check the catches, and any prior or fixed value of r and K."
        )


def _parameter_warnings(fit: Fitted) -> Iterator[str]:
    r, form = fit.derived("r")["estimate"], fit.settings.form
    first = fit.series("biomass").iloc[0]["estimate"] / fit.derived("K")["estimate"]
    if fit.settings.initial_depletion == "estimated" and first > 1.005:
        yield (
            f"The stock is estimated to start above its unfished size, at {first:.3g} K. The early "
            "index may fall faster than the catches can explain."
        )
    if form != "spict" and 1 < r <= 2:
        yield f"At r = {r:.3g} the yearly model overshoots K. Few stocks grow so fast."
    if fit.settings.reference_points == "stochastic":
        if fit.derived("bmsy")["estimate"] == fit.derived("bmsy_det")["estimate"]:
            yield "The stochastic reference points do not exist, so the deterministic are used."
        elif (n := fit.natural("log_n")) < 1:
            yield (
                f"The stochastic reference points are derived for n > 1, but n is {n:.2g}. "
                'production.reference_points = "deterministic" gives the others.'
            )
    if fit.settings.priors == "meyer-millar":
        yield "The priors of Meyer and Millar are for South Atlantic albacore, in 1000 t."
    if (correlation := _r_k_correlation(fit)) < -0.9999:
        yield (
            f"Log r and log K correlate at {correlation:.6f}: the fit lies on a knife edge, where "
            "a slightly smaller stock would have collapsed. Compare a form with process error."
        )
    for label, prior_sd, se in _priors_and_errors(fit):
        if se > 0.8 * prior_sd:
            yield (
                f"The data say little about {label}: its standard error is {se / prior_sd:.0%} of "
                "its prior's sd, so the prior drives it."
            )


def _priors_and_errors(fit: Fitted) -> Iterator[tuple[str, float, float]]:
    for p in fit.model.parameters:
        is_vague_q = p.name.startswith("log_q") and p.prior and not p.prior.is_normal
        if p.prior and not (p.fixed or p.role == "sd" or is_vague_q):
            yield p.about, p.prior.as_normal(p.start).sd, fit.se(p.name)
    for p in fit.model.implied:
        if p.prior and p.name == "log_r":
            yield p.about, p.prior.sd, _log_se(fit.derived("r"))


def _data_warnings(fit: Fitted) -> Iterator[str]:
    indices = fit.indices
    if _MOST_SCATTER / 2 < (scatter := _least_scatter(fit)) <= _MOST_SCATTER:
        yield (
            f"Even the closest index misses the fitted stock by a log sd of {scatter:.2g}, so the "
            "estimates lean heavily on the model's assumptions."
        )
    for a, b in combinations(indices, 2):
        both = indices[[a, b]].dropna()
        if len(both) >= _FEWEST_YEARS:
            trends = [_trend(both[name]) for name in (a, b)]
            if min(trends) < -0.5 and max(trends) > 0.5:
                yield (
                    f"{a} and {b} trend in opposite directions in {both.index[0]}-"
                    f"{both.index[-1]}. They cannot both follow the stock. Leave out one at a time "
                    "[data.indices.NAME.use]."
                )
    biomass = fit.series("biomass")["estimate"].loc[indices.index.min() :]
    has_recovered = (biomass / biomass.cummin()).max() > 1.2
    if not has_recovered and all(_trend(indices[name].dropna()) < -0.7 for name in indices):
        yield (
            "The indices only fall. Such a one-way trip says little of how fast the stock can "
            "grow, so Fmsy rests on the model's shape and any prior."
        )
    for name, residuals in fit.by_index("residual").items():
        if _runs_score(residuals.dropna().to_numpy()) < -Z_95:
            yield (
                f"The residuals of {name} keep the same sign for longer than chance allows. The "
                "model does not follow this index, so the intervals are too narrow."
            )


def _least_scatter(fit: Fitted) -> float:
    """The smallest root mean square error of any index, on the log scale."""
    return math.sqrt(((fit.indices - fit.by_index("fitted")) ** 2).mean().min())


def _trend(series: pd.Series) -> float:
    """The correlation with time."""
    if series.nunique() < 2:
        return 0.0
    return float(np.corrcoef(series.index.to_numpy(float), series)[0, 1])


def _runs_score(residuals: np.ndarray) -> float:
    """Wald and Wolfowitz's z: negative where the signs change too seldom."""
    above, n = residuals > 0, len(residuals)
    pairs = 2 * int(above.sum()) * int((~above).sum())
    if pairs <= n:
        return 0.0
    changes = int((above[1:] != above[:-1]).sum())
    return (changes - pairs / n) / math.sqrt(pairs * (pairs - n) / (n * n * (n - 1)))


def _r_k_correlation(fit: Fitted) -> float:
    """With a fixed shape, log MSY is log r + log K + a constant."""
    if fit.settings.form != "observation-error" or fit.free("log_n"):
        return math.nan
    r, k, msy = (_log_se(fit.derived(name)) for name in ("r", "K", "msy"))
    return (msy * msy - r * r - k * k) / (2 * r * k) if r * k > 0 else math.nan


def _log_se(bounds: pd.Series) -> float:
    with np.errstate(all="ignore"):
        return float(np.log(bounds["high"] / bounds["estimate"]) / Z_95)


def _share(fit: Fitted) -> float:
    with np.errstate(all="ignore"):
        return float(bmsy_share(fit.natural("log_n")))


def _is_wider(bounds: pd.Series, ratio: float) -> bool:
    return bool(bounds["high"] > ratio * bounds["low"])


def _bounds(bounds: pd.Series) -> str:
    return f"{bounds['low']:.3g} to {bounds['high']:.3g}"
