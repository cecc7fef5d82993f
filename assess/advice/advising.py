"""The advice of one fit, from start to finish."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from assess.advice import document, exhibits, ices_sheet, kobe
from assess.advice.adjustment import Rho
from assess.advice.catch_limits import catch_limits
from assess.advice.forecast import Advised, Forecast, Stage
from assess.advice.options import catch_options
from assess.advice.policy import Policy
from assess.advice.programs import Year
from assess.advice.projection import shortfalls
from assess.advice.rule import Rule, Step
from assess.advice.scenarios import run_scenario
from assess.errors import Assumption, InputError
from assess.exhibit import Exhibit

if TYPE_CHECKING:
    import xarray as xr

    from assess.inference.draws import Draws
    from assess.models.interface import Alternative


@dataclass(frozen=True, eq=False)
class Advice:
    document: dict[str, Any]
    """The content of `advice.json`."""
    exhibits: list[Exhibit]
    tables: dict[str, pd.DataFrame]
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
    settings, reference = policy.settings, forecast.reference

    def beside(other: "Draws | None") -> list[Advised]:
        try:
            return Forecast.of(other, policy, seed, rho).advised(settings.n_years) if other else []
        except InputError:
            return []

    others = [(excess, found) for excess, rival in rivals if (found := beside(rival))]
    ceilings = [
        Step("At most the catch advised by a rival optimum", min(year.abc for year in same_year))
        for same_year in zip(*(found for _, found in others), strict=True)
    ]
    limits = catch_limits(forecast, ceilings)
    first = limits.years[0]
    stages = [*forecast.stages, *(Stage("ABC", year.outcome) for year in limits.years)]
    stages.append(Stage("F continued", forecast.projector.continued(stages[-1].outcome)))
    options = catch_options(forecast, first)
    scenarios = {name: run_scenario(forecast, name, c) for name, c in settings.scenarios.items()}
    warnings = forecast.warnings + shortfalls(
        [
            *(("the interim catch", year) for _, year in forecast.stages),
            *(("the advised catch", year.outcome) for year in limits.years),
            *((f'the option "{o.name}"', o.outcome) for o in options[1:]),
            *((f"the scenario {n}", c.outcome) for n, path in scenarios.items() for c in path),
        ]
    )
    summary = document.interval_and_estimate if draws.starts_at_optimum else document.interval
    content = {
        **limits.entry,
        **rule_entry(policy.rule),
        "method": draws.method,
        "n_draws": len(first.ofl),
        "seed": seed,
        "biomass_label": forecast.stock.biomass_label,
        "reference_points": document.reference_points(reference, summary),
        "bmsy_basis": document.bmsy_basis(forecast, draws),
        "status": document.status(forecast, summary),
        "rho_adjustment": document.rho_adjustment(forecast, draws),
        "rivals": [{"nll_above": excess, **document.brief(found[0])} for excess, found in others],
        "alternatives": [
            {**asdict(alternative.assumption), "change": alternative.change}
            | document.brief(next(iter(beside(other)), None))
            for alternative, other in alternatives
        ],
        "projection": [
            {"basis": basis, **document.projected_year(year, reference)} for basis, year in stages
        ],
        "options": [document.option(o, first, reference, settings.last_advice) for o in options],
        "scenarios": {
            name: [
                {"constraint": kind, "target": target, "met": met}
                | document.projected_year(year, reference)
                for kind, target, year, met in path
            ]
            for name, path in scenarios.items()
        },
        **document.notes(forecast.assumptions, warnings),
    }
    shown: list[Exhibit] = []
    tables = dict(limits.tables)
    if "btrigger" in reference.named:
        content["ices"] = sheet = ices_sheet.sheet(forecast, first)
        tables["catch_scenarios"] = pd.DataFrame(sheet["catch_scenarios"])
        shown += ices_sheet.exhibits(sheet, forecast.year)
    shown += [*exhibits.of_limits(content, first), *limits.exhibits]
    shown += [*exhibits.of_fit(content, forecast.equilibria), kobe.cloud(*forecast.ratios())]
    paths = {"ABC": [year for _, year in stages]}
    for name, path in scenarios.items():
        paths[f"scenario {name}" if name in paths else name] = [year.outcome for year in path]
    projection = projection_draws(paths)
    return Advice(content, shown, tables, first.ofl, projection, forecast.assumptions, warnings)


def rule_entry(rule: Rule) -> dict[str, Any]:
    """A user's rule may have settings that JSON cannot hold."""
    settings = json.loads(json.dumps(rule.settings, default=repr), parse_constant=str)
    return {"rule": rule.name, "rule_description": rule.description(), "rule_settings": settings}


def projection_draws(paths: dict[str, list[Year]]) -> "xr.Dataset":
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
