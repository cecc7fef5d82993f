"""A fit, a diagnostic, advice and a study as sections of a results folder."""

import json
import platform
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from assess import __version__
from assess.exhibit import Exhibit
from assess.jobs.recording import basis
from assess.models.parameters import Z_95
from assess.outcome import Outcome
from assess.results.contents import (
    FIT,
    FORMAT_VERSION,
    SOURCE,
    STUDY,
    Contents,
    Section,
    to_json,
)
from assess.source.loading import Source
from assess.stock import Stock, in_weight

if TYPE_CHECKING:
    from assess.advice import Advice
    from assess.diagnostics.finding import Finding
    from assess.inference.fitting import Fit
    from assess.inference.nuts.sampling import Posterior


def fit_section(
    fit: "Fit", posterior: "Posterior | None", source: Source, read: Section, method: str
) -> Section:
    found = posterior or fit
    settings, model, estimates = source.settings, fit.model, found.estimates
    warnings = list(found.warnings)
    if method == "nuts" and not posterior:
        warnings.append("NUTS was not run, since the fit failed. These are the optimum's results.")
    document = {
        "format_version": FORMAT_VERSION,
        "name": source.stock.name,
        "simulated": settings.simulated,
        "source": settings.source,
        "model": settings.model,
        "method": method,
        "converged": bool(found.converged),
        "faults": list(found.faults),
        "warnings": [*found.faults, *warnings, *read.warnings],
        "nll": float(fit.nll),
        "joint_nll": float(fit.joint_nll),
        "n_parameters": fit.n_parameters,
        "n_observations": fit.n_observations,
        "aic": float(fit.aic),
        "aicc": float(fit.aicc),
        "has_priors": any(p.prior and not p.fixed for p in (*model.parameters, *model.implied)),
        "max_gradient": float(fit.max_gradient),
        "years": [model.years[0], model.years[-1]],
        "size": model.size,
        "seed": settings.seed,
        "versions": versions(),
        "checksums": read.about["checksums"],
    }
    tables = {name: table for name, table in estimates._asdict().items() if len(table)}
    if fit.states is not None:
        states = pd.DataFrame(np.asarray(fit.states), columns=list(model.state_names) or None)
        tables["states"] = states.set_axis(pd.Index(model.years, name="year")).reset_index()
    if (reported := source.stock.weight_caught.dropna()).size:
        table = pd.DataFrame(
            {"catch": reported, "landings": _landings(source.stock)}, reported.index
        )
        tables["reported_catch"] = table.dropna(axis=1, how="all").rename_axis("year").reset_index()
    exhibits = [_parameter_exhibit(fit, posterior), *_correlations(fit), *model.exhibits(estimates)]
    assumptions = []
    if method == "nuts":
        for key in ("max_rhat", "min_ess_bulk", "divergences", "n_draws"):
            document[key] = getattr(posterior, key, None)
    if posterior:
        from assess.diagnostics.sampler import prior_assumptions, sampler_exhibits

        tables["optimum"] = fit.estimates.summary
        exhibits += sampler_exhibits(posterior)
        assumptions = prior_assumptions(posterior)
    outcome = Outcome(
        tables=tables,
        documents={FIT: document},
        exhibits=exhibits,
        assumptions=assumptions,
        warnings=warnings,
    )
    section = outcome_section(outcome, found.converged, settings.simulated)
    section.depends = how_fitted(source, method)
    about = {
        "theta": np.asarray(fit.theta),
        "converged": fit.converged,
        "rivals": fit.rival_warnings,
    }
    section.about = json.loads(to_json(about))
    return section


def _landings(stock: Stock) -> pd.Series | None:
    if stock.landed_fraction is None or stock.stated_catch is not None:
        return None
    weight = stock.table("catch_weight" if stock.landed_weight is None else "landed_weight")
    return in_weight(stock.catch, stock.landed_fraction * weight)


def how_fitted(source: Source, method: str) -> dict[str, Any]:
    sampler = source.settings.model_dump(mode="json", include=basis.keys_of("sampling"))
    return {"method": method, "version": __version__, **(sampler if method == "nuts" else {})}


def saved_optimum(earlier: Contents, read: Section) -> tuple[np.ndarray, np.ndarray | None] | None:
    """The parameters and states of an earlier fit of the same model to the same data."""
    saved = earlier.sections.get(FIT)
    if (
        saved is None
        or saved.altered
        or saved.depends.get("version") != __version__
        or earlier.sections[SOURCE].depends != read.depends
    ):
        return None
    theta, states = np.array(saved.about["theta"], float), None
    if "states.csv" in earlier:
        table = earlier.table("states").drop(columns=["year", "converged"], errors="ignore")
        states = table.to_numpy(float)
    finite = np.isfinite(theta).all() and (states is None or np.isfinite(states).all())
    return (theta, states) if finite else None


def is_same_optimum(fit: "Fit", earlier: Section) -> bool:
    moved = fit.theta - np.array(earlier.about["theta"], float)
    return fit.converged == earlier.about["converged"] and bool((abs(moved) < 1e-6).all())


def finding_section(finding: "Finding", fit: "Fit", source: Source) -> Section:
    section = outcome_section(finding, fit.converged, source.settings.simulated)
    section.about = {"title": finding.title, "status": finding.status, "verdict": finding.verdict}
    return section


def advice_section(advice: "Advice", converged: bool, source: Source) -> Section:
    document = advice.document | {"forced": not converged}
    warnings = list(advice.warnings)
    if not converged:
        warnings.insert(0, "This advice was forced from a failed fit. Do not set a catch by it.")
    outcome = Outcome(
        tables=advice.tables,
        documents={"advice": document},
        exhibits=advice.exhibits,
        assumptions=advice.assumptions,
        warnings=warnings,
    )
    return outcome_section(outcome, converged, source.settings.simulated)


def study_contents(
    kind: str, typed: str, outcome: Outcome, sources: Mapping[str, Source], headline: Sequence[str]
) -> Contents:
    """Results that hold no fit. `kind` is the command, and `headline` opens the report.

    Each source is saved in the subfolder that is its key, or "" for none.
    """
    read = Section()
    checksums: dict[str, str] = {}
    for place, source in sources.items():
        saved = basis.source_section(source)
        read.files |= {f"{place}/{k}".lstrip("/"): file for k, file in saved.files.items()}
        checksums |= {f"{place}/{k}".lstrip("/"): v for k, v in source.checksums.items()}
        if not place:
            read.depends, read.about = saved.depends, saved.about
    settings = [source.settings for source in sources.values()]
    names = [source.stock.name for source in sources.values()]
    about: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "name": names[0] if len(names) == 1 else f"{len(names)} stocks",
        "simulated": any(s.simulated for s in settings),
        "source": " ".join(dict.fromkeys(s.source for s in settings if s.source)) or None,
        "headline": list(headline),
        "warnings": outcome.warnings,
        "seed": settings[0].seed,
        "versions": versions(),
        "checksums": checksums,
    }
    whole = replace(
        outcome,
        documents={STUDY: about | outcome.documents.get(STUDY, {})},
        exhibits=[exhibit for exhibit in outcome.exhibits if not exhibit.table.empty],
    )
    section = outcome_section(whole, True, about["simulated"])
    return Contents({SOURCE: read, STUDY: section}, [typed])


def outcome_section(outcome: Outcome, converged: bool, is_simulated: bool) -> Section:
    """Files get copied out of their folder, so each one from a failed fit says so itself."""
    failed = {} if converged else {"converged": False}
    simulated = {"simulated": True} if is_simulated else {}
    section = Section(assumptions=list(outcome.assumptions), warnings=list(outcome.warnings))
    for name, table in outcome.tables.items():
        section.add_table(name, table.assign(**failed))
    for name, document in outcome.documents.items():
        section.add_document(name, document | failed | simulated)
    for exhibit in outcome.exhibits:
        section.add_exhibit(replace(exhibit, table=exhibit.table.assign(**failed)))
    return section


def _parameter_exhibit(fit: "Fit", posterior: "Posterior | None") -> Exhibit:
    rows = []
    for p, estimate, variance in zip(
        fit.model.parameters, fit.theta, np.diag(fit.covariance), strict=True
    ):
        se = variance**0.5 if variance > 0 else np.nan
        middle = np.array([estimate, estimate - Z_95 * se, estimate + Z_95 * se])
        prior = str(p.prior or "")
        if posterior and np.ptp(draws := posterior.draws.sample.parameters[p.name]):
            middle = np.quantile(draws, [0.5, 0.025, 0.975])
            estimate, se = middle[0], draws.std(ddof=1)
            prior = posterior.priors[p.name].text if p.name in posterior.priors else prior
        prior = "fixed" if p.fixed else prior
        rows.append((p.name, p.about, p.scale, estimate, se, *p.natural(middle), prior))
    columns = ["name", "meaning", "scale", "estimate", "se", "value", "low", "high", "prior"]
    return Exhibit(
        "parameter_values",
        "model",
        "Parameters",
        "The estimate, its standard error (se) and any prior are on the scale named. The value "
        "and its 95% interval (low, high) are on the natural scale.",
        pd.DataFrame(rows, columns=columns),
    )


def _correlations(fit: "Fit") -> list[Exhibit]:
    varies = np.diag(fit.covariance) > 0
    if varies.sum() < 2:
        return []
    names = np.array([parameter.name for parameter in fit.model.parameters])[varies]
    covariance = fit.covariance[np.ix_(varies, varies)]
    sd = np.sqrt(np.diag(covariance))
    numbers = range(1, len(names) + 1)
    numbered = [f"{name} ({number})" for name, number in zip(names, numbers, strict=True)]
    table = pd.MultiIndex.from_product([numbered, numbers], names=["parameter", "with"])
    return [
        Exhibit(
            "correlations",
            "model",
            "Correlations of the parameters",
            "At the optimum. The data cannot tell apart two whose correlation is near 1 or -1.",
            table.to_frame(False).assign(correlation=(covariance / np.outer(sd, sd)).ravel()),
            "matrix",
            x="with",
            y="parameter",
            value="correlation",
            x_label="Parameter's number",
            y_label="",
        )
    ]


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("jax", "jaxlib", "numpy", "scipy", "pandas")}
    return {"assess": __version__, "python": platform.python_version(), **libraries}
