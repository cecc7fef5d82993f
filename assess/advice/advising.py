"""The advice, from start to finish."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from assess.advice import document
from assess.advice.adjustment import Rho
from assess.advice.exhibits import exhibits
from assess.advice.forecast import Advised, Forecast, Stage
from assess.advice.options import catch_options
from assess.advice.policy import Policy
from assess.advice.programs import Year
from assess.advice.projection import shortfalls
from assess.advice.rule import Step
from assess.advice.scenarios import run_scenario
from assess.errors import Assumption, InputError
from assess.exhibit import Exhibit
from assess.rounding import number

if TYPE_CHECKING:
    import xarray as xr

    from assess.inference.draws import Draws
    from assess.models.interface import Alternative


@dataclass(frozen=True, eq=False)
class Advice:
    document: dict[str, Any]
    """The content of `advice.json`."""
    exhibits: list[Exhibit]
    ofl_draws: np.ndarray
    """For the first year of advice."""
    projection: "xr.Dataset"
    """Every draw, by scenario and year."""
    assumptions: list[Assumption]
    warnings: list[str]


def advise(
    draws: "Draws",
    policy: Policy,
    seed: int,
    rho: Rho | None = None,
    rivals: Sequence[tuple[float, "Draws"]] = (),
    alternatives: Sequence[tuple["Alternative", "Draws | None"]] = (),
) -> Advice:
    """Reference points, status, the OFL, the rule's ABC and catch options, draw by draw.

    `rivals` are other optima that fit about as well, each with its excess in nll. The ABC is at
    most theirs. `alternatives` are fits under other assumptions, whose advice is only shown.
    """
    forecast = Forecast.of(draws, policy, seed, rho, with_past=True)
    settings, rule, reference = policy.settings, policy.rule, forecast.reference
    assumptions, warnings = forecast.assumptions, forecast.warnings

    def beside(other: "Draws | None") -> list[Advised]:
        try:
            return Forecast.of(other, policy, seed, rho).advised(settings.n_years) if other else []
        except InputError:
            return []

    others = [(excess, found) for excess, rival in rivals if (found := beside(rival))]
    ceilings = [
        Step("At most the ABC of a rival optimum", min(year.abc for year in same_year))
        for same_year in zip(*(found for _, found in others), strict=True)
    ]
    years = forecast.advised(settings.n_years, ceilings)
    stages = [*forecast.stages, *(Stage("ABC", year.outcome) for year in years)]
    stages.append(Stage("F continued", forecast.projector.continued(years[-1].outcome)))
    options = catch_options(forecast, years[0])
    scenarios = {name: run_scenario(forecast, name, c) for name, c in settings.scenarios.items()}

    advised = [document.advised_year(year, forecast) for year in years]
    assumptions += rule.assumptions()
    warnings += [text for year in advised for text in rule.warnings(year["rule_details"])]
    warnings += _above_ofl(years)
    warnings += shortfalls(
        [
            *(("the interim catch", year) for _, year in forecast.stages),
            *(("the ABC", year.outcome) for year in years),
            *((f'the option "{o.name}"', o.outcome) for o in options[1:]),
            *((f"the scenario {n}", c.outcome) for n, path in scenarios.items() for c in path),
        ]
    )
    summary = document.interval_and_estimate if draws.starts_at_optimum else document.interval
    content = {
        **advised[0],
        "rule": rule.name,
        "rule_description": rule.description(),
        "rule_settings": _plain(rule.settings),
        "method": draws.method,
        "n_draws": len(forecast.stock.last_f),
        "seed": seed,
        "biomass_label": forecast.stock.biomass_label,
        "reference_points": document.reference_points(reference, summary),
        "bmsy_basis": document.bmsy_basis(forecast, draws),
        "status": document.status(forecast, summary),
        "rho_adjustment": document.rho_adjustment(forecast),
        "rivals": [{"nll_above": excess, **document.brief(found[0])} for excess, found in others],
        "alternatives": [
            {**asdict(alternative.assumption), "change": alternative.change}
            | document.brief(next(iter(beside(other)), None))
            for alternative, other in alternatives
        ],
        "years": advised,
        "projection": [
            {"basis": basis, **document.projected_year(year, reference)} for basis, year in stages
        ],
        "options": [document.option(o, years[0], reference, settings.last_advice) for o in options],
        "scenarios": {
            name: [
                {"constraint": kind, "target": target, "met": met}
                | document.projected_year(year, reference)
                for kind, target, year, met in path
            ]
            for name, path in scenarios.items()
        },
        "assumptions": [{"text": a.text, "key": a.key} for a in assumptions],
        "warnings": warnings,
    }
    shown = exhibits(content, forecast.equilibria, years[0])
    paths = {
        f"scenario {n}" if n == "ABC" else n: [c.outcome for c in path]
        for n, path in scenarios.items()
    }
    projection = _projection_draws({"ABC": [year for _, year in stages]} | paths)
    return Advice(content, shown, np.array(years[0].ofl), projection, assumptions, warnings)


def _projection_draws(paths: dict[str, list[Year]]) -> "xr.Dataset":
    """A year that a scenario does not reach is NaN."""
    import xarray as xr

    longest = max(paths.values(), key=len)
    shape = len(paths), len(longest), len(longest[0].f)
    draws = {name: np.full(shape, np.nan) for name in longest[0].quantities}
    for row, path in enumerate(paths.values()):
        for column, year in enumerate(path):
            for name, values in year.quantities.items():
                draws[name][row, column] = values
    coordinates = {"scenario": list(paths), "year": [year.year for year in longest]}
    return xr.Dataset({k: (("scenario", "year", "draw"), v) for k, v in draws.items()}, coordinates)


def _above_ofl(years: list[Advised]) -> list[str]:
    above = [year for year in years if year.abc > np.median(year.ofl) * (1 + 1e-9)]
    if not above:
        return []
    first, later = above[0], ", ".join(str(year.outcome.year) for year in above[1:])
    text = (
        f"The ABC for {first.outcome.year}, {number(first.abc)}, is above the OFL, "
        f"{number(np.median(first.ofl))}: overfishing is more likely than not."
    )
    return [f"{text} So it is in {later}." if later else text]


def _plain(settings: dict[str, Any]) -> dict[str, Any]:
    """A user's rule may have settings that JSON cannot hold."""
    return json.loads(json.dumps(settings, default=repr), parse_constant=str)
