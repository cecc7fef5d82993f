"""`assess ensemble`: the advice of several fits, pooled."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.io.text import unused_name
from assess.jobs.advising import control_rule, rho_for
from assess.jobs.arguments import explained
from assess.jobs.commands import Results, as_results, finished
from assess.jobs.comparison.runs import runs_of
from assess.jobs.comparison.tables import likelihood_digest
from assess.jobs.inputs import Out, Overrides, ResultsLike, RuleLike, SourceLike, as_overrides
from assess.jobs.job import Job, command_line, home_of
from assess.jobs.recording import sections
from assess.jobs.saving import Destination, naming_memory, progress_of, silent
from assess.outcome import Outcome, Progress
from assess.results.contents import ADVICE, STUDY, file_name
from assess.settings.report import KILOGRAMS

if TYPE_CHECKING:
    from assess.advice.ensemble import Member
    from assess.advice.policy import Policy
    from assess.inference.fitting import Fit

Weights = str | Sequence[float]

_OF_THE_POOL = "rule", "rule_settings", "n_years", "constant_abc", "rebuilding", "kobe_matrix"
_NOT_POOLED = "catch_options", "f_options", "scenarios"
_LARGEST_CATCH_RATIO = 5


@explained(
    members="Two or more results or other sources: in a list, or in a mapping by their names. "
    "A source that is not yet fitted is fitted. The rule is that of the first. The results "
    "of one run with [runs] stand for the base run and its sensitivity runs.",
    weights='"equal", "aic", "mase", or a number for each member.',
    out="The results folder. With False nothing is written.",
)
def ensemble(
    members: Sequence[SourceLike] | Mapping[str, SourceLike] | ResultsLike,
    *,
    out: Out = "ensemble-results",
    weights: Weights = "equal",
    overrides: Overrides = (),
    seed: int | None = None,
    rule: RuleLike | None = None,
    progress: Progress | None = None,
) -> Results:
    """Give one OFL and ABC from the pooled draws of several fits."""
    members = _listed(members)
    sources = list(members.values() if isinstance(members, Mapping) else members)
    overrides, progress = as_overrides(overrides), progress or silent
    stated = _stated(weights, len(sources))
    destination = Destination(out, "ensemble-results", is_fit=False)
    jobs: dict[str, Job] = {}
    for key, source in zip(members, sources, strict=True):
        job = Job("advise", source, False, overrides, None, rule=rule, seed=seed)
        name = str(key) if isinstance(members, Mapping) else _name(source, job)
        jobs[unused_name(name, jobs)] = job
    outcome, (lead_name, lead) = Outcome(), next(iter(jobs.items()))
    _check_stock(jobs)
    _note_settings(jobs, outcome)
    policy = control_rule(lead)

    from assess.advice.ensemble import advise_ensemble, allocation, of_members

    fits = {name: _fit(name, job, progress) for name, job in jobs.items()}
    shares = _computed(str(weights), jobs, fits) if stated is None else stated
    counts = allocation(shares.tolist(), lead.source.settings.draws)
    pooled: list[Member] = []
    with naming_memory("draws"):
        for (name, job), share, count in zip(jobs.items(), shares, counts, strict=True):
            progress("Forecasts", len(pooled), len(jobs))
            pooled.append(_member(name, job, fits[name], policy, float(share), count, outcome))
        progress("Forecasts", len(jobs), len(jobs))
        with lead.explaining():
            advice = advise_ensemble(pooled, policy, lead.source.settings.seed)
    outcome.warnings += of_members({name: job.contents.warnings for name, job in jobs.items()})
    shown = weights if isinstance(weights, str) else ",".join(f"{w:g}" for w in weights)
    options = {"weights": shown, "seed": seed, "rule": lead.options.get("rule")}
    typed = command_line("ensemble", sources, overrides, options)
    saved: dict[str, Job] = {}
    for name, job in jobs.items():
        saved[unused_name(f"members/{file_name(name)}", saved)] = job
    headline = f"An ensemble of {len(jobs)} fits, under the rule of {lead_name}."
    if (between := advice.document["share_between"]) is not None:
        headline += f" {between:.0%} of the variance of log OFL lies between the members."
    outcome.documents[STUDY] = {"name": lead.source.stock.name}
    places = {place: job.source for place, job in saved.items()}
    contents = sections.study_contents("ensemble", typed, outcome, places, [headline])
    marked = next((job for job in jobs.values() if job.source.settings.simulated), lead)
    contents.sections[ADVICE] = sections.advice_section(advice, True, marked.source)
    return finished(contents, destination, progress)


def _listed(members: Any) -> Sequence[SourceLike] | Mapping[str, SourceLike]:
    """One results folder stands for its base run and its sensitivity runs."""
    if isinstance(members, str | os.PathLike | Results):
        members = [members]
    if len(members) == 1 and not isinstance(members, Mapping):
        results = members[0] if isinstance(members[0], Results) else home_of(members[0])
        members = runs_of(as_results(results)) if results else members
    if len(members) < 2:
        raise InputError("Give two or more results folders or model files to pool.")
    return members


def _name(source: SourceLike, job: Job) -> str:
    if not isinstance(source, str | os.PathLike):
        return job.source.stock.name
    path = Path(source).resolve()
    return path.parent.name if path.name == "model.toml" else path.name.removesuffix(".toml")


def _stated(weights: Weights, n_members: int) -> np.ndarray | None:
    """None for weights that come from the fits."""
    if isinstance(weights, str) and weights in ("equal", "aic", "mase"):
        return np.full(n_members, 1 / n_members) if weights == "equal" else None
    try:
        given = np.array(weights.split(",") if isinstance(weights, str) else weights, float)
    except ValueError:
        raise InputError(
            f"--weights {weights}: give equal, aic, mase, or numbers such as 0.5,0.3,0.2."
        ) from None
    if len(given) != n_members:
        raise InputError(f"--weights: there are {n_members} members and {len(given)} weights.")
    if not (np.isfinite(given).all() and given.min() >= 0 and given.sum() > 0):
        raise InputError("--weights: give numbers that are zero or more, and not all zero.")
    return given / given.sum()


def _computed(kind: str, jobs: dict[str, Job], fits: dict[str, "Fit"]) -> np.ndarray:
    from assess.advice.ensemble import aic_weights, mase_weights
    from assess.diagnostics.hindcast import FEWEST_PREDICTIONS, hindcast

    if kind == "aic":
        digests = {likelihood_digest(Results(None, job.contents)) for job in jobs.values()}
        if len(digests) > 1 or None in digests:
            raise InputError(
                "--weights aic: AIC compares only fits of one model to the same observations, "
                "with the same weights and no priors. Use equal, mase or stated weights."
            )
        return aic_weights([fit.aic for fit in fits.values()])
    cells, errors = ["fleet", "year", "age"], []
    for name, job in jobs.items():
        table = hindcast(fits[name], job.source.settings.hindcast).tables.get("hindcast")
        if table is None:
            raise InputError(f"--weights mase: {name} has no index to predict. State the weights.")
        table = table.fillna({"age": -1}).set_index(cells)
        errors.append(table[["naive", "predicted"]].sub(table["observed"], axis=0))
    shared = pd.concat(errors, axis=1, join="inner")
    if len(shared) < FEWEST_PREDICTIONS:
        raise InputError(
            f"--weights mase: the members predict only {len(shared)} index values in common. "
            "State the weights."
        )
    naive, predicted = (shared[key].to_numpy().T for key in ("naive", "predicted"))
    return mase_weights(np.zeros(len(shared)), naive[0], predicted)


def _check_stock(jobs: dict[str, Job]) -> None:
    (first, one), *others = ((name, job.source) for name, job in jobs.items())
    for name, other in others:
        ends = one.stock.catch_years[-1], other.stock.catch_years[-1]
        if ends[0] != ends[1]:
            raise InputError(
                f"The catches of {first} end in {ends[0]}, and those of {name} in {ends[1]}. "
                f"Members must end in the same year: --set data.as_of={min(ends)} cuts them."
            )
        units = [source.settings.units and source.settings.units.catch for source in (one, other)]
        if all(units) and len({KILOGRAMS.get(str(unit), unit) for unit in units}) > 1:
            raise InputError(
                f"The catches of {first} are in {units[0]}, and those of {name} in {units[1]}. "
                "Members must have one unit [units.catch]."
            )
        ratio = (other.stock.weight_caught / one.stock.weight_caught).median()
        if max(ratio, 1 / ratio) > _LARGEST_CATCH_RATIO:
            raise InputError(
                f"The catches of {name} are {ratio:.3g} times those of {first}. Members must be of "
                "one stock, with catches in the same unit."
            )


def _note_settings(jobs: dict[str, Job], outcome: Outcome) -> None:
    (first, lead), *_ = ((name, job.source.settings.advice) for name, job in jobs.items())
    for name, job in jobs.items():
        advice = job.source.settings.advice
        if unlike := [key for key in _OF_THE_POOL if getattr(advice, key) != getattr(lead, key)]:
            outcome.warnings.append(f"{name}: the pool takes {', '.join(unlike)} from {first}.")
        if unused := [key for key in _NOT_POOLED if getattr(advice, key)]:
            outcome.warnings.append(
                f"{name}: an ensemble has no {', '.join(unused)}. Use advice.kobe_matrix."
            )


def _fit(name: str, job: Job, progress: Progress) -> "Fit":
    job.progress = progress_of(name, progress)
    fit = job.fit()
    if not (found := job.posterior or fit).converged:
        raise InputError(f"{name} failed its checks. Mend it, or leave it out. {found.faults[0]}")
    return fit


def _member(
    name: str, job: Job, fit: "Fit", pool: "Policy", weight: float, count: int, outcome: Outcome
) -> "Member":
    from assess.advice.ensemble import Member
    from assess.advice.forecast import Forecast
    from assess.advice.policy import Policy
    from assess.inference.draws import laplace_draws

    settings = job.source.settings
    with job.explaining():
        policy = Policy.of(settings.advice, pool.rule)
        if policy.settings.deterministic:
            raise InputError(f"{name}: an ensemble pools draws. Remove advice.deterministic.")
        rho = rho_for(job, fit, policy)
        own = (
            job.posterior.draws
            if job.posterior
            else laplace_draws(fit, settings.draws, settings.seed)
        )
        optima = [
            own,
            *(laplace_draws(rival, settings.draws, settings.seed) for rival in fit.rivals),
        ]
        forecasts = [Forecast.of(draws, policy, settings.seed, rho) for draws in optima]
        least = int(np.argmin([forecast.advised()[0].abc for forecast in forecasts]))
        if least:
            outcome.warnings.append(f"{name} gives the draws of its less generous optimum.")
        whole, draws = forecasts[least], optima[least]
        share = Forecast.of(draws.thinned(count), policy, settings.seed, rho) if count else None
    ages = getattr(settings.family_settings, "fbar_ages", None)
    fishing = f"F at ages {ages[0]}-{ages[1]}" if ages else "F of the whole stock"
    if whole.stock.max_f == 1:
        fishing = "F as a harvest rate"
    return Member(name, weight, whole, share, f"{whole.stock.biomass_label} and {fishing}")
