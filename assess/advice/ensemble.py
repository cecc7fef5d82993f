"""Advice from the pooled draws of several fits. Estimates and ABCs are never averaged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from assess.advice import document, exhibits, kobe
from assess.advice.adjustment import Adjustment
from assess.advice.advising import Advice, projection_draws, rule_entry
from assess.advice.catch_limits import catch_limits
from assess.advice.forecast import Forecast, Stage, Status
from assess.advice.policy import Policy
from assess.advice.projection import Projector, shortfalls
from assess.advice.reference import NamedPoint, PointsInForce
from assess.advice.rule import Assessment
from assess.errors import InputError, SettingError
from assess.exhibit import Exhibit
from assess.population.interface import ReferencePoints
from assess.population.pooled import Pooled

_NEED_ONE_SCALE = "rebuilding", "fmsy", "bmsy", "blim"


class Member(NamedTuple):
    name: str
    weight: float
    whole: Forecast
    """From all its own draws."""
    share: Forecast | None
    """From the draws that it gives to the pool, if its weight earns any."""
    scale: str
    """What its biomass and F measure. Only members with the same can be compared in those."""


@dataclass(frozen=True, eq=False)
class PooledForecast(Forecast):
    """Each member comes to the advice year by its own settings, and is pooled there."""

    members: Sequence[Forecast] = field(default=())

    @classmethod
    def pooling(cls, members: Sequence[Forecast], policy: Policy, seed: int) -> Self:
        def joined(key: str) -> Any:
            parts = [getattr(member.reference.points, key) for member in members]
            return None if any(part is None for part in parts) else np.concatenate(parts)

        points = ReferencePoints(joined("fmsy"), joined("bmsy"), unfished=joined("unfished"))
        named = {
            key: NamedPoint(
                " or ".join(dict.fromkeys(m.reference.named[key].label for m in members)),
                np.concatenate([member.reference.named[key].values for member in members]),
            )
            for key in ("fmsy", "bmsy", "limit")
        }
        stock = Pooled.of([member.assessment.stock for member in members])
        first, reference = members[0], PointsInForce(points, named)
        given = first.equilibria, reference, Adjustment(None, False), first.known_in
        return cls(policy, Projector(seed, first.projector.calm), stock, *given, members=members)

    @property
    def year(self) -> int:
        return int(self.stock.year)

    @cached_property
    def stages(self) -> list[Stage]:
        return []

    @cached_property
    def assessment(self) -> Assessment:
        each = [member.assessment for member in self.members]
        before = np.concatenate([assessment.last_biomass for assessment in each])
        sigmas = [a.retro_sigma for a in each if a.retro_sigma is not None]
        noise = self.projector.noise(self.stock)
        return Assessment(
            self.stock, self.reference.points, before, noise, max(sigmas, default=None)
        )

    def status(self, adjusted: bool = False) -> Status:
        each = [member.status(adjusted) for member in self.members]
        biomass, f = (np.concatenate([getattr(s, key) for s in each]) for key in ("biomass", "f"))
        return Status(max(status.year for status in each), each[0].f_year, biomass, f)


def allocation(weights: Sequence[float], n_draws: int) -> list[int]:
    """Each member's whole share of the draws, and the rest by largest remainder."""
    exact = np.round(n_draws * np.divide(weights, np.sum(weights)), 9)
    counts = np.floor(exact).astype(int)
    counts[np.argsort(counts - exact, kind="stable")[: n_draws - counts.sum()]] += 1
    return counts.tolist()


def aic_weights(aic: Sequence[float]) -> np.ndarray:
    support = np.exp((np.min(aic) - np.array(aic)) / 2)
    return support / support.sum()


def mase_weights(observed: np.ndarray, naive: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """By 1 / MASE. Logs of the points that all members predict; `predicted` has members first."""
    skill = abs(observed - naive).sum() / abs(observed - predicted).sum(1)
    return skill / skill.sum()


def advise_ensemble(members: Sequence[Member], policy: Policy, seed: int) -> Advice:
    _check(members, policy)
    pooled = [member for member in members if member.share]
    forecast = PooledForecast.pooling([m.share for m in pooled if m.share], policy, seed)
    limits = catch_limits(forecast)
    first, is_alike = limits.years[0], len({member.scale for member in members}) == 1
    rows = [_member_row(member, first.abc, first.decision.sigma) for member in members]
    content = {
        **limits.entry,
        **rule_entry(policy.rule),
        "method": "ensemble",
        "n_draws": len(first.ofl),
        "seed": seed,
        "biomass_label": members[0].whole.stock.biomass_label if is_alike else "Biomass",
        "reference_points": document.reference_points(forecast.reference) if is_alike else {},
        "status": document.status(forecast),
        "members": rows,
        "share_between": share_between(rows),
    }
    if not is_alike:
        del content["status"]["biomass"], content["status"]["f"]
    warnings = forecast.warnings + shortfalls(("the ABC", y.outcome) for y in limits.years)
    assumptions = forecast.assumptions
    warnings += of_members({member.name: member.whole.warnings for member in members})
    for member in members:
        assumptions += [
            replace(a, text=f"{member.name}: {a.text}") for a in member.whole.assumptions
        ]
        if not member.share:
            warnings.append(f"{member.name} has so small a weight that it gives no draws.")
    content |= document.notes(assumptions, warnings)
    names = np.concatenate([[m.name] * len(m.share.stock.last_f) for m in pooled if m.share])
    shown = [
        *exhibits.of_limits(content, first),
        _members(content),
        *limits.exhibits,
        kobe.cloud(*forecast.ratios(), member=names),
    ]
    projection = projection_draws({"ABC": [year.outcome for year in limits.years]})
    projection = projection.assign_coords(member=("draw", names))
    return Advice(content, shown, limits.tables, first.ofl, projection, assumptions, warnings)


def of_members(warnings: Mapping[str, Sequence[str]]) -> list[str]:
    """Each warning once, with the members that have it."""
    texts = dict.fromkeys(text for own in warnings.values() for text in own)
    return [f"{', '.join(n for n, own in warnings.items() if t in own)}: {t}" for t in texts]


def share_between(rows: list[dict[str, Any]]) -> float | None:
    """Of the variance of log OFL, the share that lies between the members."""
    weights, means, sds = (np.array([r[k] for r in rows]) for k in ("weight", "mean_log", "sd_log"))
    between = weights @ (means - weights @ means) ** 2
    total = between + weights @ sds**2
    return float(between / total) if total > 0 else None


def _check(members: Sequence[Member], policy: Policy) -> None:
    first = members[0]
    for member in members:
        if member.whole.year != first.whole.year:
            raise InputError(
                f"{first.name} advises for {first.whole.year}, and {member.name} for "
                f"{member.whole.year}. Give them one year with --set advice.year=YEAR."
            )
        if member.scale == first.scale:
            continue
        problem = (
            f"it needs one scale of F and biomass, but {first.name} has {first.scale}, and "
            f"{member.name} has {member.scale}."
        )
        for key in _NEED_ONE_SCALE:
            values = [getattr(forecast.settings, key) for forecast in (first.whole, member.whole)]
            if values[0] is not None and (key == "rebuilding" or values[0] == values[1]):
                raise SettingError(f"advice.{key}", f"{problem} Remove it.")
        if policy.rule.states_an_f:
            raise SettingError("advice.rule", f"{problem} Choose a P* rule.")


def _member_row(member: Member, abc: float, sigma: float | None) -> dict[str, Any]:
    forecast = member.whole
    (own,), (b_bmsy, f_fmsy) = forecast.advised(), forecast.ratios()
    logs = np.log(own.ofl[own.ofl > 0])
    under_rule = own._replace(decision=replace(own.decision, sigma=sigma))
    return {
        "name": member.name,
        "weight": member.weight,
        "n_draws": len(member.share.stock.last_f) if member.share else 0,
        "b_bmsy": float(np.median(b_bmsy)),
        "f_fmsy": document.number(np.median(f_fmsy)),
        "ofl": float(np.median(own.ofl)),
        "own_abc": own.abc,
        "mean_log": float(logs.mean()),
        "sd_log": float(logs.std()),
        "rho_adjusted": forecast.adjustment.applied,
        "probability_overfishing": float(np.mean(own.ofl < abc)),
        "probability_under_rule": under_rule.overfishing(abc),
    }


def _members(content: dict[str, Any]) -> Exhibit:
    names = {
        "name": "member",
        "weight": "weight",
        "n_draws": "draws",
        "b_bmsy": "B/Bmsy",
        "f_fmsy": "F/Fmsy",
        "ofl": "OFL",
        "own_abc": "its own ABC",
        "probability_overfishing": "P(overfishing), its draws",
        "probability_under_rule": "P(overfishing), the rule's spread",
    }
    caption = "Each member's medians, and its risk if the pooled ABC is caught."
    if (share := content["share_between"]) is not None:
        caption += f" {share:.0%} of the variance of log OFL lies between the members."
    table = pd.DataFrame(content["members"])[list(names)].rename(columns=names)
    return Exhibit("members", "advice", "The members", caption, table)
