"""What a study tells the user beside its tables."""

from typing import Any

import pandas as pd

from assess.errors import Assumption
from assess.mse.study import Study
from assess.results.contents import FORMAT_VERSION
from assess.settings.mse import ManagementObjective, StudyFile

_OVER = {
    "last": "in the horizon's last year",
    "worst-year": "in the worst year to the horizon",
    "all": "over all years to the horizon",
    "mean": "as each simulation's mean to the horizon",
    "min": "as each simulation's least to the horizon",
    "max": "as each simulation's greatest to the horizon",
}
_LACKED = " It lacked data, as where an index has gaps, or its catch was negative or not finite."


def document(study: Study) -> dict[str, Any]:
    """The content of `study.json`."""
    settings, first_year = study.settings, int(study.first.history.year) + 1
    models = {k: {"role": m.role, "weight": m.weight} for k, m in settings.operating_models.items()}
    objectives = {
        name: {
            "meaning": _meaning(objective),
            "quantity": objective.quantity,
            "is_share": objective.is_share,
            "prefer": "low" if objective.prefers_low else "high",
        }
        for name, objective in settings.objectives.items()
    }
    head = {"name", "simulated", "source", "seed", "simulations", "slips"}
    return settings.model_dump(include=head) | {
        "format_version": FORMAT_VERSION,
        "years": [first_year, first_year + settings.years - 1],
        "operating_models": models,
        "overall": study.overall,
        "rules": {name: rule.rule or name for name, rule in study.rules.items()},
        "objectives": objectives,
    }


def _meaning(objective: ManagementObjective) -> str:
    ends = {"above": objective.above, "below": objective.below}
    event = " and ".join(f"{side} {end:g}" for side, end in ends.items() if end is not None)
    middle = "median" if objective.quantile == 0.5 else f"{objective.quantile:g} quantile"
    name = objective.quantity
    what = f"The probability that {name} is {event}" if event else f"The {middle} of {name}"
    later = f", which is moved {objective.offset} year(s) later" if objective.offset else ""
    return f"{what}, {_OVER[objective.over]}{later}."


def assumptions(study: Study) -> list[Assumption]:
    settings, made = study.settings, []
    if any(model.fit for model in settings.operating_models.values()):
        error = settings.assessment
        text = (
            "Unless it refits, a rule that needs an assessment knows the operating model's own "
            f"reference points, and its biomass with a CV of {error.cv:g}, autocorrelation "
            f"{error.autocorrelation:g} and bias {error.bias:g}."
        )
        made.append(Assumption(text, "assessment"))
    if settings.slips:
        text = f"These errors of a published program are reproduced: {', '.join(settings.slips)}."
        made.append(Assumption(text, "slips"))
    if not settings.noise:
        made.append(Assumption("There is no noise, so every simulation is the same.", "noise"))
    return made


def warnings(tables: dict[str, pd.DataFrame], settings: StudyFile) -> list[str]:
    texts, failures = [], tables.get("failures")
    if failures is not None:
        own = failures[failures["operating_model"].isin(list(settings.operating_models))]
        for rule, rows in own.groupby("rule", sort=False):
            if n := rows["failed_simulations"].sum():
                why = next(
                    (f" One cause: {reason}" for reason in rows["reason"] if reason), _LACKED
                )
                texts.append(
                    f"The rule {rule} gave no TAC in {rows['failed_decisions'].sum():,} of "
                    f"{rows['decisions'].sum():,} decisions, in {n:,} of "
                    f"{rows['simulations'].sum():,} simulations. The TAC then stayed.{why}"
                )
    for row in tables["tuning"].itertuples() if "tuning" in tables else ():
        if row.status != "reached":
            target = f"{row.metric} = {row.target:g}" + (f" for {row.unit}" if row.unit else "")
            texts.append(
                f"Tuning {row.rule}: the target {target} is {row.status} within the range of "
                f"{row.setting}. The nearest is {row.achieved:.3g}. The rule is not scored."
            )
    return texts
