"""Whether a fit can be believed, in sentences that name the cause and what to try."""

from dataclasses import dataclass, field

import numpy as np

from assess.inference.objective import Objective, Point
from assess.inference.optimiser import TOLERANCE
from assess.models.interface import Estimates, Model
from assess.models.parameters import Parameter

WIDEST_SIZE_RATIO = 20.0
"""The most that the upper 95 % bound on the final size may be, in multiples of the lower."""

CLOSE_NLL = 2.0
"""The data cannot tell apart two optima that differ by less."""

_SAME_RESULT = 0.01
_EXTREME_START = 30.0  # on a log or logit scale
_FLAT = 1e-3  # curvature: a standard error above 30 on the scale of estimation


@dataclass
class Determination:
    """What the Hessian says of the parameters, by their positions."""

    covariance: np.ndarray
    at_limit: list[int] = field(default_factory=list)
    undetermined: list[int] = field(default_factory=list)


def determine(model: Model, hessian: np.ndarray, free: np.ndarray) -> Determination:
    """Invert the Hessian, holding each variance or correlation in which it is flat."""
    result, free = Determination(np.zeros_like(hessian)), free.copy()
    while free.any():
        among, positions = np.ix_(free, free), np.flatnonzero(free)
        if not np.isfinite(hessian[among]).all():
            result.undetermined = list(positions[np.isnan(np.diag(hessian)[free])])
            result.covariance[among] = np.nan
            break
        values, vectors = np.linalg.eigh(hessian[among])
        if values[0] > _FLAT:
            result.covariance[among] = vectors / values @ vectors.T
            break
        loading = abs(vectors[:, 0])
        flattest = positions[loading.argmax()]
        if values[0] > -10 * _FLAT and model.parameters[flattest].role != "other":
            result.at_limit.append(flattest)
            free[flattest] = False
            continue
        loading = np.linalg.norm(vectors[:, values <= _FLAT], axis=1)
        order = np.argsort(-loading)
        result.undetermined = list(positions[order[loading[order] > loading.max() / 3]])
        result.covariance[among] = vectors / values @ vectors.T if values[0] > 0 else np.nan
        break
    return result


def start_fault(model: Model) -> str:
    extreme = [
        i
        for i, p in enumerate(model.parameters)
        if not p.limits[0] <= p.start <= p.limits[1]
        or (p.scale != "identity" and abs(p.start) > _EXTREME_START)
    ]
    text = "The likelihood cannot be computed at the starting values, nor near them."
    if extreme:
        text += f" Those of {_named(model, extreme)} are extreme."
    return (
        f"{text} Check any start or fixed value under [parameters], and that the data hold enough "
        "observations."
    )


def gradient_faults(model: Model, gradient: np.ndarray) -> list[str]:
    steep = [i for i in np.argsort(-abs(gradient)) if abs(gradient[i]) >= TOLERANCE]
    if not steep:
        return []
    return [
        f"The search did not reach an optimum: the largest gradient is {abs(gradient).max():.2g} "
        f"(it must be below {TOLERANCE:g}), in {_named(model, steep)}. {_remedy(model, steep)}"
    ]


def hessian_faults(model: Model, undetermined: list[int]) -> list[str]:
    if not undetermined:
        return []
    return [
        f"The data do not determine {_named(model, undetermined)}: the likelihood is flat or "
        f"still rising there, so the estimate has run away. {_remedy(model, undetermined)}"
    ]


def size_faults(model: Model, estimates: Estimates, *, upwards: bool = False) -> list[str]:
    """`upwards` judges the upper half alone, by its share of the ratio, for a skewed interval."""
    size = estimates.summary[estimates.summary["quantity"] == model.size]
    if size.empty:
        return []
    last = size.iloc[-1]
    ratio = (last["high"] / last["estimate"]) ** 2 if upwards else last["high"] / last["low"]
    if not (ratio > WIDEST_SIZE_RATIO and last["high"] > WIDEST_SIZE_RATIO * last["low"]):
        return []
    name = "spawning biomass" if model.size == "ssb" else model.size
    return [
        f"These data do not determine the stock's size: the 95 % interval of {name} in "
        f"{last['year']} runs from {last['low']:.3g} to {last['high']:.3g}, more than the "
        f"{WIDEST_SIZE_RATIO:g}-fold that is accepted. Fishing has left too little mark on the "
        "indices to give them a scale. Add an absolute estimate of abundance, an index with more "
        "contrast or outside knowledge of a catchability, or use a data-limited method."
    ]


def limit_warnings(model: Model, theta: np.ndarray, at_limit: list[int]) -> list[str]:
    return [
        f"{_label(p)} is at its limit or not determined (natural value {p.natural(x):.2g}). It is "
        f"held there in the intervals and the draws. {_remedy(model, [i])}"
        for i in at_limit
        for p, x in [(model.parameters[i], theta[i])]
    ]


def unused_warnings(model: Model, unused: list[int]) -> list[str]:
    if not unused:
        return []
    return [f"No observation bears on {_named(model, unused)}: not estimated, and not counted."]


def main_results(objective: Objective, point: Point) -> np.ndarray:
    """The stock's last size, and then the derived numbers."""
    report = objective.report(point)
    size = report.series[objective.model.size].value
    return np.array([size[~np.isnan(size)][-1], *(q.value for q in report.derived.values())])


def differ(results: np.ndarray, others: np.ndarray) -> bool:
    return not np.allclose(results, others, rtol=_SAME_RESULT, atol=0, equal_nan=True)


def rival_warnings(objective: Objective, best: Point, rivals: list[Point]) -> list[str]:
    """Of the rival whose stock differs most from the best optimum's."""
    if not rivals:
        return []
    own = main_results(objective, best)[0]
    ratios = np.array([main_results(objective, rival)[0] / own for rival in rivals])
    furthest = abs(np.log(ratios)).argmax()
    return [
        "The likelihood has another optimum, with an nll only "
        f"{rivals[furthest].nll - best.nll:.2f} higher, at which the last {objective.model.size} "
        f"differs by {ratios[furthest] - 1:+.1%}. The estimates are those of the better one."
    ]


def _label(parameter: Parameter) -> str:
    return f"{parameter.name} ({parameter.about})" if parameter.about else parameter.name


def _named(model: Model, positions: list[int]) -> str:
    more = f" and {len(positions) - 4} more" if len(positions) > 4 else ""
    return ", ".join(_label(model.parameters[i]) for i in positions[:4]) + more


def _remedy(model: Model, positions: list[int]) -> str:
    first = model.parameters[positions[0]]
    return first.remedy or (
        f"Simplify the model, or give a value with parameters.{first.name}.start and hold it "
        f"with parameters.{first.name}.fixed."
    )
