"""A fit, a diagnostic and advice as sections of a results folder."""

import json
import platform
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from assess import __version__
from assess.exhibit import Exhibit
from assess.io.results import POSTERIOR
from assess.io.results_contents import (
    FIT,
    FORMAT_VERSION,
    SOURCE,
    Contents,
    Section,
    scratch_file,
    to_json,
)
from assess.io.source import Source

if TYPE_CHECKING:
    from assess.advice import Advice
    from assess.diagnostics.finding import Finding
    from assess.inference.draws import Draws
    from assess.inference.fitting import Fit

_Z95 = 1.959963984540054


def fit_section(fit: "Fit", source: Source, read: Section, method: str) -> Section:
    settings, model, estimates = source.settings, fit.model, fit.estimates
    document = {
        "format_version": FORMAT_VERSION,
        "name": source.stock.name,
        "simulated": settings.simulated,
        "source": settings.source,
        "model": settings.model,
        "method": method,
        "converged": bool(fit.converged),
        "faults": list(fit.faults),
        "warnings": [*fit.faults, *fit.warnings, *read.warnings],
        "nll": float(fit.nll),
        "joint_nll": float(fit.joint_nll),
        "n_parameters": fit.n_parameters,
        "n_observations": fit.n_observations,
        "aic": float(fit.aic),
        "max_gradient": float(fit.max_gradient),
        "years": [model.years[0], model.years[-1]],
        "size": model.size,
        "seed": settings.seed,
        "versions": _versions(),
        "checksums": read.about["checksums"],
    }
    tables = {name: table for name, table in estimates._asdict().items() if len(table)}
    if fit.states is not None:
        states = pd.DataFrame(np.asarray(fit.states), columns=list(model.state_names) or None)
        tables["states"] = states.set_axis(pd.Index(model.years, name="year")).reset_index()
    exhibits = [_parameter_exhibit(fit), *model.exhibits(estimates)]
    section = _section(fit, source, tables, {"fit": document}, exhibits, fit.warnings)
    section.depends = {"method": method, "version": __version__}
    about = {"theta": np.asarray(fit.theta), "converged": fit.converged}
    section.about = json.loads(to_json(about))
    return section


def saved_optimum(
    earlier: Contents, read: Section, method: str
) -> tuple[np.ndarray, np.ndarray | None] | None:
    """The parameters and states of an earlier fit of the same model to the same data."""
    saved = earlier.sections.get(FIT)
    if (
        saved is None
        or saved.altered
        or saved.depends != {"method": method, "version": __version__}
        or earlier.sections[SOURCE].depends != read.depends
    ):
        return None
    theta, states = np.array(saved.about["theta"], float), None
    if "states.csv" in earlier:
        table = earlier.table("states").drop(columns=["year", "converged"], errors="ignore")
        states = table.to_numpy(float)
    finite = np.isfinite(theta).all() and (states is None or np.isfinite(states).all())
    return (theta, states) if finite else None


def is_same_fit(now: Section, earlier: Section) -> bool:
    moved = np.array(now.about["theta"], float) - np.array(earlier.about["theta"], float)
    return now.about["converged"] == earlier.about["converged"] and bool((abs(moved) < 1e-6).all())


def finding_section(finding: "Finding", fit: "Fit", source: Source) -> Section:
    section = _section(
        fit, source, finding.tables, finding.documents, finding.exhibits, finding.warnings
    )
    section.about = {"title": finding.title, "status": finding.status, "verdict": finding.verdict}
    return section


def advice_section(advice: "Advice", draws: "Draws", fit: "Fit", source: Source) -> Section:
    document = advice.document | {"forced": not fit.converged}
    warnings = list(advice.warnings)
    if not fit.converged:
        warnings.insert(0, "This advice was forced from a failed fit. Do not set a catch by it.")
    section = _section(fit, source, {}, {"advice": document}, advice.exhibits, warnings)
    section.assumptions = list(advice.assumptions)

    posterior = draws.to_dataset()
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    posterior["ofl"] = ("chain", "draw"), np.asarray(advice.ofl_draws).reshape(shape)
    posterior.attrs |= {
        "name": source.stock.name,
        "simulated": int(source.settings.simulated),
        "converged": int(fit.converged),
        "inference_library": "assess",
        "inference_library_version": __version__,
    }
    with scratch_file(POSTERIOR) as path:
        posterior.to_netcdf(path, group="posterior", engine="h5netcdf")
        section.add(POSTERIOR, path.read_bytes())
    return section


def _section(
    fit: "Fit",
    source: Source,
    tables: dict[str, pd.DataFrame],
    documents: dict[str, dict[str, Any]],
    exhibits: list[Exhibit],
    warnings: Sequence[str],
) -> Section:
    """Files get copied out of their folder, so each one from a failed fit says so itself."""
    failed = {} if fit.converged else {"converged": False}
    simulated = {"simulated": True} if source.settings.simulated else {}
    section = Section(warnings=list(warnings))
    for name, table in tables.items():
        section.add_table(name, table.assign(**failed))
    for name, document in documents.items():
        section.add_document(name, document | failed | simulated)
    for exhibit in exhibits:
        section.add_exhibit(replace(exhibit, table=exhibit.table.assign(**failed)))
    return section


def _parameter_exhibit(fit: "Fit") -> Exhibit:
    declared = {parameter.name: parameter for parameter in fit.model.parameters}
    rows = []
    for name, estimate, se in fit.estimates.parameters[["name", "estimate", "se"]].to_numpy():
        p = declared[name]
        reach = np.nan if p.fixed else _Z95 * se
        value, low, high = p.natural([estimate, estimate - reach, estimate + reach])
        prior = f"normal({p.prior.mean:.4g}, {p.prior.sd:.4g})" if p.prior else ""
        prior = "fixed" if p.fixed else prior
        rows.append((name, p.about, p.scale, estimate, se, value, low, high, prior))
    columns = ["name", "meaning", "scale", "estimate", "se", "value", "low", "high", "prior"]
    return Exhibit(
        "parameter_values",
        "model",
        "Parameters",
        "The estimate, its standard error (se) and any prior are on the scale named. The value "
        "and its 95% interval (low, high) are on the natural scale.",
        pd.DataFrame(rows, columns=columns),
    )


def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("jax", "jaxlib", "numpy", "scipy", "pandas")}
    return {"assess": __version__, "python": platform.python_version(), **libraries}
