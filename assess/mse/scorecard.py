"""Each rule's worst score over the core operating models, against the study's thresholds."""

import pandas as pd

from assess.settings.mse import ManagementObjective, StudyFile

_CLOSE = 2.0
"""Monte Carlo errors from the threshold, within which a verdict could go either way."""


def scorecard(
    performance: pd.DataFrame, study: StudyFile, failures: pd.DataFrame | None = None
) -> pd.DataFrame:
    core = [name for name, model in study.operating_models.items() if model.role == "core"]
    scored = performance[performance["operating_model"].isin(core)].dropna(subset="value")
    parts = []
    for (name, horizon, _), rows in scored.groupby(["metric", "horizon", "unit"], sort=False):
        objective = study.objectives[name]
        sign = -1 if objective.prefers_low else 1
        worst = rows.loc[(sign * rows["value"]).groupby(rows["rule"], sort=False).idxmin()]
        worst = worst.assign(rank=(-sign * worst["value"]).rank(method="min").astype(int))
        threshold = _threshold(objective, objective.horizons(study.years).index(horizon))
        if threshold is not None:
            margin = sign * (worst["value"] - threshold)
            close = margin.abs() < _CLOSE * worst["mc_error"]
            worst = worst.assign(threshold=threshold, met=margin >= 0, close=close)
        parts.append(worst)
    columns = ["rule", "metric", "horizon", "unit", "value", "mc_error", "operating_model", "rank"]
    card = pd.concat(parts or [scored], ignore_index=True)
    card = card.reindex(columns=[*columns, "threshold", "met", "close"])
    if failures is not None:
        counts = failures[failures["operating_model"].isin(core)].groupby("rule").sum(True)
        card["failed"] = card["rule"].map(counts["failed_decisions"] / counts["decisions"])
    return card.rename(columns={"operating_model": "worst_under"})


def _threshold(objective: ManagementObjective, position: int) -> float | None:
    given = objective.probability if objective.risk is None else objective.risk
    return given[position] if isinstance(given, list) else given
