"""The advice, from start to finish."""

import json
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from assess.advice import document, programs
from assess.advice.exhibits import exhibits
from assess.advice.observed import observed
from assess.advice.options import catch_options
from assess.advice.projection import Projector, Stage, advice_years, until_advice
from assess.advice.reference import benchmarks
from assess.advice.rule import Rule
from assess.advice.scenarios import run_scenario
from assess.errors import Assumption
from assess.exhibit import Exhibit
from assess.settings.advice import AdviceSettings

if TYPE_CHECKING:
    from assess.inference.draws import Draws


@dataclass(frozen=True, eq=False)
class Advice:
    document: dict[str, Any]
    """The content of `advice.json`."""
    exhibits: list[Exhibit]
    ofl_draws: np.ndarray
    """For the first year of advice."""
    assumptions: list[Assumption]
    warnings: list[str]


def advise(draws: "Draws", settings: AdviceSettings, seed: int, rule: Rule) -> Advice:
    """Reference points, status, the OFL, the rule's ABC and catch options, draw by draw."""
    settings = _with_agreed_points(settings, rule)
    assumptions: list[Assumption] = []
    warnings: list[str] = []
    whole = programs.on_host(draws.model.population(draws.sample, settings, assumptions))
    stock, projector = replace(whole, past=None), Projector(seed)

    # Begun first, so that it compiles while the reference points are traced.
    programs.start_fishing(stock, projector.noise(stock), stock.last_f, None)
    equilibria = programs.equilibria(whole, settings.fmsy)
    first = projector.at_f(stock, stock.last_f)
    marks = benchmarks(stock, equilibria.points, settings, assumptions, warnings)

    stages = until_advice(projector, stock, settings, assumptions, warnings)
    before = stages[-1].outcome if stages else first._replace(end=stock)
    known_in = partial(observed, draws.model.stock, draws.model.years[-1], stock.last_catch_year)
    years = advice_years(
        projector, before.end, before.biomass, marks.points, rule, settings, warnings, known_in
    )
    stages += [Stage("ABC", year.outcome) for year in years]
    stages.append(Stage("F continued", projector.continued(years[-1].outcome)))
    options = catch_options(projector, years[0], stock.last_f, settings, warnings)
    scenarios = {
        name: run_scenario(projector, stock, name, constraints, warnings)
        for name, constraints in settings.scenarios.items()
    }
    assumptions += rule.assumptions()

    advised = [document.advised_year(year, rule, marks.named["fmsy"].label) for year in years]
    warnings += [text for year in advised for text in rule.warnings(year["rule_details"])]
    summary = document.interval_and_estimate if draws.starts_at_optimum else document.interval
    content = {
        **advised[0],
        "rule": rule.name,
        "rule_description": rule.description(),
        "rule_settings": _plain(rule.settings),
        "method": draws.method,
        "n_draws": len(stock.last_f),
        "seed": seed,
        "biomass_label": stock.biomass_label,
        "reference_points": document.reference_points(marks, summary),
        "status": document.status(first, marks, summary),
        "years": advised,
        "projection": [
            {"basis": basis, **document.projected_year(year, marks)} for basis, year in stages
        ],
        "options": [document.option(o, years[0], marks, settings.last_advice) for o in options],
        "scenarios": {
            name: [
                {"constraint": kind, "target": target, **document.projected_year(year, marks)}
                for kind, target, year in path
            ]
            for name, path in scenarios.items()
        },
        "assumptions": [{"text": a.text, "key": a.key} for a in assumptions],
        "warnings": warnings,
    }
    shown = exhibits(content, equilibria, years[0])
    return Advice(content, shown, np.array(years[0].ofl), assumptions, warnings)


def _with_agreed_points(settings: AdviceSettings, rule: Rule) -> AdviceSettings:
    """One Fmsy and one Blim serve the rule, the OFL and the risks."""
    for key, value in rule.agreed.items():
        if getattr(settings, key) not in (None, value):
            raise rule.bad(key, f"advice.{key} gives another value. Keep one of the two.")
    return settings.model_copy(update=rule.agreed)


def _plain(settings: dict[str, Any]) -> dict[str, Any]:
    """A user's rule may have settings that JSON cannot hold."""
    return json.loads(json.dumps(settings, default=repr), parse_constant=str)
