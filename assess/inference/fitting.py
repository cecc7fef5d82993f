"""Fitting a model, and fitting it again to changed data."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from assess.errors import InputError
from assess.inference import checks
from assess.inference.detours import other_modes
from assess.inference.estimates import tabulate
from assess.inference.freedom import corrected_covariance
from assess.inference.laplace.dense import DenseLaplace
from assess.inference.laplace.marginal import Laplace
from assess.inference.objective import Objective, Point
from assess.inference.optimiser import (
    TOLERANCE,
    largest_gradient,
    minimise,
    polish,
    pressed_on_limit,
)
from assess.models.equations import RandomEffects, StateSpace
from assess.models.interface import Estimates, Model

_RESCUES = 3
_SAME_OPTIMUM = 1e-6
_BACK_FROM_LIMIT = 0.35, 0.6
_MOST_DETOURS, _MODES_SEARCHED = 6, 3
_PROMISING = 5.0
"""How far above the optimum's nll another mode may be before its parameters are refitted."""


class Start(NamedTuple):
    theta: np.ndarray
    states: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Optimum:
    """The end of a search, without the Hessian that intervals and most checks need."""

    objective: Objective
    point: Point
    free: np.ndarray

    @property
    def reached(self) -> bool:
        if not np.isfinite(self.point.nll):
            return False
        return largest_gradient(self.objective, self.point, self.free) < TOLERANCE


@dataclass(frozen=True, eq=False)
class Fit:
    """The optimum of a model's likelihood. It gives advice only if it has `converged`."""

    objective: Objective
    point: Point
    free: np.ndarray
    """Which parameters were estimated."""
    hessian: np.ndarray
    determination: checks.Determination
    others: tuple[Point, ...] = ()
    """The optima at which searches from other starts ended."""

    @property
    def model(self) -> Model:
        return self.objective.model

    @property
    def theta(self) -> np.ndarray:
        return self.point.theta

    @property
    def states(self) -> np.ndarray | None:
        return self.point.states

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of all the parameters: zero for those that are fixed, unused or at a limit."""
        covariance, groups = self.determination.covariance, self.model.error_groups()
        if not groups or self.determination.undetermined:
            return covariance
        with one_thread():
            return corrected_covariance(self.objective, self.point, covariance, groups)

    @property
    def nll(self) -> float:
        return self.point.nll

    @property
    def joint_nll(self) -> float:
        return self.point.joint_nll

    @property
    def n_parameters(self) -> int:
        return int(self.free.sum())

    @property
    def n_observations(self) -> int:
        return int(self.model.observations.seen.sum())

    @property
    def aic(self) -> float:
        return 2 * (self.nll + self.n_parameters)

    @property
    def aicc(self) -> float:
        """Infinite where the observations are too few for the correction."""
        k, spare = self.n_parameters, self.n_observations - self.n_parameters - 1
        return self.aic + 2 * k * (k + 1) / spare if spare > 0 else np.inf

    @property
    def max_gradient(self) -> float:
        return largest_gradient(self.objective, self.point, self.free)

    @property
    def converged(self) -> bool:
        return not self.faults

    @cached_property
    def estimates(self) -> Estimates:
        with one_thread():
            report = self.objective.report(self.point)
            return tabulate(self.model, self.theta, self.covariance, report)

    @cached_property
    def faults(self) -> tuple[str, ...]:
        moving = self.free & ~pressed_on_limit(self.objective, self.point)
        return (
            *checks.size_faults(self.model, self.estimates),
            *self.model.faults(self.estimates),
            *checks.gradient_faults(self.model, self.point.gradient * moving),
            *checks.hessian_faults(self.model, self.determination.undetermined),
        )

    @cached_property
    def rivals(self) -> tuple["Fit", ...]:
        """Other optima that the data cannot tell from this, and with other results. Best first."""
        kept = [self]
        with one_thread():
            for point in sorted(self.others, key=lambda point: point.nll):
                if point.nll - self.nll < checks.CLOSE_NLL:
                    results = checks.main_results(self.objective, point)
                    known = (checks.main_results(self.objective, fit.point) for fit in kept)
                    if all(checks.differ(results, theirs) for theirs in known):
                        kept.append(_examine(self.objective, point))
        return tuple(rival for rival in kept[1:] if rival.converged)

    @property
    def rival_warnings(self) -> list[str]:
        return checks.rival_warnings(self.objective, self.point, [r.point for r in self.rivals])

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        parameters = self.model.parameters
        unused = [i for i, p in enumerate(parameters) if not (p.fixed or self.free[i])]
        return (
            *checks.limit_warnings(self.model, self.theta, self.determination.at_limit),
            *checks.unused_warnings(self.model, unused),
            *self.rival_warnings,
            *self.model.warnings(self.estimates),
        )

    def refit(self, model: Model, *, restarts: bool = True) -> "Fit":
        """A changed copy of the model, fitted from this optimum on the same compiled programs.

        Raises `InputError` if its likelihood cannot be computed from any start.
        """
        with one_thread():
            objective = self.objective.like(model)
            start = self.start_for(model)
            point = objective.evaluate(start.theta, Point(start.theta, states=start.states))
            if not np.isfinite(point.nll):
                return _best_fit(objective, _from_own_start(objective, model))
            hessian = self.hessian if self._shares_parameters(model) else None
            if not restarts:
                return _examine(objective, _search(objective, point, hessian))
            if model.warm_up() is None:
                return _best_fit(objective, _search(objective, point, hessian))
            with ThreadPoolExecutor(1) as beside:
                afresh = beside.submit(_from_own_start, objective, model)
                fit = _best_fit(objective, _search(objective, point, hessian))
                other = afresh.result()
            if _better(fit.point, other) is other:
                return _better_fit(fit, _best_fit(objective, other))
            return _with_optimum(fit, other)

    def search(self, objective: Objective, point: Point, held: int | None = None) -> Optimum:
        """The optimum from `point`, at a fraction of a refit's cost.

        `objective` is this fit's or one `like` it. The parameter at `held` keeps its value, and
        unlike a fixed one also its prior.
        """
        if not np.isfinite(point.nll):
            return Optimum(objective, point, np.zeros(len(point.theta), bool))
        with one_thread():
            free = _free(objective, point)
            if held is not None:
                free[held] = False
            hessian = self.hessian if self._shares_parameters(objective.model) else None
            point = minimise(objective, objective.approach(point, free, hessian), free, hessian)
            return Optimum(objective, point, free)

    def optimum_of(self, model: Model) -> Optimum:
        """As `refit` without restarts, for when no interval is needed."""
        with one_thread():
            objective, start = self.objective.like(model), self.start_for(model)
            point = objective.evaluate(start.theta, Point(start.theta, states=start.states))
            if not np.isfinite(point.nll):
                point = _from_own_start(objective, model)
            return self.search(objective, point)

    def start_for(self, model: Model) -> Start:
        """This optimum as a start for a copy of the model, whose fixed values are kept."""
        found = {p.name: value for p, value in zip(self.model.parameters, self.theta, strict=True)}
        theta = np.array([p.start for p in model.starting_at(found).parameters])
        if self.states is None:
            return Start(theta, None)
        rows = np.asarray(model.years) - self.model.years[0]
        return Start(theta, self.states[rows.clip(0, len(self.states) - 1)])

    def _shares_parameters(self, model: Model) -> bool:
        return [p.name for p in model.parameters] == [p.name for p in self.model.parameters]

    def __reduce__(self) -> tuple[Any, ...]:
        """For a worker, which loads or compiles the programs for itself."""
        return _sent, (self.model, self.point, self.free, self.hessian, self.determination)


def _sent(model: Model, *found: Any) -> Fit:
    return Fit(objective_of(model), *found)


def fit_model(model: Model, start: Start | None = None, *, restarts: bool = True) -> Fit:
    """Fit from the model's own starting values, or take up an optimum found earlier.

    Without `restarts` no other optimum is looked for beside the one that is taken up.
    """
    with one_thread():
        objective = objective_of(model)
        if start is not None:
            point = objective.evaluate(start.theta, Point(start.theta, states=start.states))
            if np.isfinite(point.nll):
                if largest_gradient(objective, point, _free(objective, point)) >= TOLERANCE:
                    point = _search(objective, point)
                fit = _examine(objective, point)
                return _with_its_rivals(fit) if restarts else fit
        return _best_fit(objective, _from_own_start(objective, model))


def _with_its_rivals(saved: Fit) -> Fit:
    """Where a model has several optima, the search is repeated: advice needs the others too."""
    objective, model = saved.objective, saved.model
    if not (
        model.search.nearby_restarts or any(model.restarts()) or any(model.detours(saved.estimates))
    ):
        return saved
    afresh = _best_fit(objective, _from_own_start(objective, model))
    return _better_fit(saved, afresh)


def objective_of(model: Model) -> Objective:
    if isinstance(model.equations, StateSpace):
        return Laplace(model)
    if isinstance(model.equations, RandomEffects):
        return DenseLaplace(model)
    from assess.inference.direct import Exact

    return Exact(model)


@contextmanager
def one_thread() -> Iterator[None]:
    """Our matrices are small: threads in BLAS cost far more than they save."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _best_fit(objective: Objective, point: Point) -> Fit:
    """The best of a first optimum, the model's restarts and, if that fails, some random ones."""
    model = objective.model
    found = [point, *(_from_own_start(objective, other, point) for other in model.restarts())]
    point = _best_end(objective, found)
    fit = _examine(objective, point) if np.isfinite(point.nll) else None
    random = np.random.default_rng(0)
    for _ in range(_RESCUES):
        if fit and fit.max_gradient < TOLERANCE and not fit.determination.undetermined:
            break
        starts = {p.name: p.start + random.normal(0, 0.5) for p in model.parameters}
        other = _from_own_start(objective, model.starting_at(starts))
        if _better(point, other) is other:
            point, fit = other, _examine(objective, other)
    if fit is None:
        raise InputError(checks.start_fault(model))
    fit = _freed(fit)
    fit = reduce(_with_optimum, found, fit)
    for _ in range(model.search.nearby_restarts):
        fit = _restarted_nearby(fit, random)
    return _after_detours(fit)


def _best_end(objective: Objective, ends: list[Point]) -> Point:
    """A search that stalled on a kink does not displace an optimum that is about as good."""
    lowest = reduce(_better, ends)
    close = [end for end in ends if end.nll < lowest.nll + checks.CLOSE_NLL]
    reached = [end for end in close if Optimum(objective, end, _free(objective, end)).reached]
    return reduce(_better, reached) if reached else lowest


def _with_optimum(fit: Fit, point: Point) -> Fit:
    """Take note of where a further search ended, and move there if it is a better optimum."""
    if abs(point.nll - fit.nll) <= _SAME_OPTIMUM:
        return fit
    if not Optimum(fit.objective, point, fit.free).reached:
        return fit
    if point.nll < fit.nll:
        return _better_fit(fit, _examine(fit.objective, point))
    return replace(fit, others=(*fit.others, point))


def _better_fit(fit: Fit, other: Fit) -> Fit:
    """The better of the two, with every optimum that either has found."""
    best, worse = (other, fit) if _better(fit.point, other.point) is other.point else (fit, other)
    return replace(best, others=(*best.others, *worse.others, worse.point))


def _after_detours(fit: Fit) -> Fit:
    """Move from one mode of the states to the next, for as long as that gives a better optimum."""
    objective = fit.objective
    if fit.states is None:
        for other in fit.model.detours(fit.estimates):
            start = objective.evaluate(np.array([p.start for p in other.parameters]))
            if np.isfinite(start.nll):
                fit = _with_optimum(fit, _search(objective, start))
        return fit
    for _ in range(_MOST_DETOURS):
        before = fit
        modes = other_modes(objective, fit.point, fit.model.detours(fit.estimates))
        for mode in modes[:_MODES_SEARCHED]:
            if fit.point is before.point and mode.nll < fit.nll + _PROMISING:
                fit = _with_optimum(fit, _search(objective, mode, fit.hessian))
        if fit.point is before.point:
            break
    return fit


def _freed(fit: Fit) -> Fit:
    """A better optimum that the search overshot: near a limit the gradient vanishes regardless."""
    objective = fit.objective
    for i in fit.determination.at_limit:
        for share in _BACK_FROM_LIMIT:
            theta = fit.theta.copy()
            theta[i] = np.clip(share * theta[i], *objective.bounds[:, i])
            trial = objective.evaluate(theta, fit.point)
            if _better(fit.point, trial) is trial:
                return _freed(_examine(objective, _search(objective, trial)))
    return fit


def _restarted_nearby(fit: Fit, random: np.random.Generator) -> Fit:
    if fit.determination.undetermined:
        return fit
    objective = fit.objective
    change = random.multivariate_normal(np.zeros(len(fit.theta)), fit.covariance, method="eigh")
    change = np.where(np.diag(fit.covariance) > 0, change.clip(-1, 1), 0.0)
    point = objective.evaluate((fit.theta + change).clip(*objective.limits), fit.point)
    if np.isfinite(point.nll):
        point = _search(objective, point, fit.hessian, fit.point)
    return _with_optimum(fit, point)


def _better(point: Point, other: Point) -> Point:
    return other if other.nll < point.nll - _SAME_OPTIMUM else point


def _from_own_start(objective: Objective, model: Model, known: Point | None = None) -> Point:
    """`model` differs from the objective's in its starting values alone."""
    near = Point(np.array([p.start for p in model.parameters], float), states=model.states)
    if (easier := model.warm_up()) is not None:
        found = _from_own_start(objective.like(easier), easier)
        if np.isfinite(found.nll):
            fixed = [p.fixed for p in model.parameters]
            near = Point(np.where(fixed, near.theta, found.theta), states=found.states)
    point = objective.evaluate(near.theta, near)
    return _search(objective, point, known=known) if np.isfinite(point.nll) else point


def _search(
    objective: Objective,
    point: Point,
    hessian: np.ndarray | None = None,
    known: Point | None = None,
) -> Point:
    free = _free(objective, point)
    return minimise(objective, objective.approach(point, free, hessian), free, hessian, known)


def _free(objective: Objective, point: Point) -> np.ndarray:
    """The parameters that are not fixed and that touch the likelihood."""
    free = np.array([not p.fixed for p in objective.model.parameters], bool)
    idle = free & (point.gradient == 0)
    if idle.any():
        moved = objective.evaluate(point.theta + 1e-3 * free, point)
        if np.isfinite(moved.nll):
            free &= ~(idle & (moved.gradient == 0))
    return free


def _examine(objective: Objective, point: Point) -> Fit:
    free = _free(objective, point)
    pressed = free & pressed_on_limit(objective, point)
    for _ in range(3):
        hessian = objective.hessian(point, free & ~pressed)
        determination = checks.determine(objective.model, hessian, free & ~pressed)
        if determination.undetermined:
            break
        before, point = point, polish(objective, point, determination.covariance)
        if abs(point.theta - before.theta).max(initial=0) < 1e-4:
            break
    at_limit = sorted([*np.flatnonzero(pressed), *determination.at_limit])
    return Fit(objective, point, free, hessian, replace(determination, at_limit=at_limit))
