"""Every method's advice for next year, under each of the user's guesses."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from assess.advice.rule import Known, Rule
from assess.data_limited import catch_curves, ensembles, exhibits, record
from assess.data_limited.asking import ask, inputs_read
from assess.data_limited.life_history import inputs_of
from assess.data_limited.series import StockSeries, series_of
from assess.errors import InputError
from assess.exhibit import Exhibit
from assess.outcome import Outcome, Progress
from assess.rounding import number
from assess.rules.limited.evidence import Unavailable
from assess.rules.limited.method import CatchDraws, Method
from assess.settings.limited import GUESSES, INPUTS, STATUSES, LimitedSettings
from assess.stock import Stock

_QUANTILES = {"median": 0.5, "low": 0.025, "high": 0.975, "q25": 0.25, "q75": 0.75}
_COLUMNS = ("rule", *_QUANTILES, "mean", "cv", "dropped", *GUESSES, "reason")
_MANY_DROPPED = 0.1


class Answer(NamedTuple):
    rule: str
    guesses: dict[str, float]
    advised: CatchDraws | None
    reason: str = ""


def advise(
    stock: Stock,
    settings: LimitedSettings,
    rules: Sequence[Rule],
    seed: int,
    reduction: bool,
    progress: Progress,
) -> Outcome:
    outcome = Outcome()
    series = series_of(stock, settings, outcome)
    inputs = inputs_of(stock, settings, series.years, outcome)
    known = series.known(
        series.span[-1] + 1,
        inputs={name: values[0] for name, values in inputs.items()},
        cvs=settings.cv.model_dump(exclude_none=True),
        seed=seed,
        n_draws=settings.draws,
    )
    curves = catch_curves.catch_curves(series, settings, outcome)
    answers: list[Answer] = []
    for done, rule in enumerate(rules):
        progress("Methods", done, len(rules))
        own = _answers(rule, known, inputs)
        if not isinstance(rule, Method) and own[0].reason and series.span[-1] > series.years[-1]:
            own = _to_last_catch(rule, known, inputs, series, outcome) or own
        answers += own
        if any(answer.advised for answer in own):
            outcome.assumptions += rule.assumptions()
    progress("Methods", len(rules), len(rules))
    if not any(answer.advised for answer in answers):
        reasons = dict.fromkeys(f"{answer.rule}: {answer.reason}" for answer in answers)
        raise InputError("\n  ".join(["No rule can run on these data.", *reasons]))

    catches = series.catches.reindex(series.years)
    table = pd.DataFrame(map(_row, answers), columns=list(_COLUMNS))
    table = outcome.tables["limited"] = table.join(record.of(rules, settings), on="rule")
    outcome.warnings += _warnings(answers, catches.max())
    _tell_of_settings(settings, inputs, outcome)
    ran = [rule for rule in rules if any(a.advised for a in answers if a.rule == rule.name)]
    if not reduction and (idle := _idle_guesses(settings, ran, known)):
        outcome.warnings.append(
            f"No method that gives advice here needs {', '.join(idle)}. The methods without "
            "advice say what else they lack."
        )
    summary = outcome.documents["study"] = _summary(table, catches, int(known.year), settings)
    found = _dbsra_ensembles(answers, series.years) if settings.draws else []
    risks: list[Exhibit] = []
    if reduction:
        from assess.data_limited.reducing import reduce_stock

        reduced, risks = reduce_stock(series, settings, table, seed, outcome, progress)
        found += reduced
    outcome.exhibits += [
        *exhibits.of_methods(table, summary),
        *exhibits.against_guesses(table),
        *ensembles.exhibits(found, _declared(answers), outcome),
        *risks,
        *curves,
        *exhibits.of_data(series, inputs, known.cvs),
    ]
    return outcome


def _answers(rule: Rule, known: Known, inputs: dict[str, list[float]]) -> list[Answer]:
    read = inputs_read(rule, known)
    names = [name for name in GUESSES if name in read and name in inputs]
    answers = []
    for values in product(*(inputs[name] for name in names)):
        guesses = dict(zip(names, values, strict=True))
        try:
            advised = ask(rule, replace(known, inputs=known.inputs | guesses))
            answers.append(Answer(rule.name, guesses, advised))
        except Unavailable as error:
            answers.append(Answer(rule.name, guesses, None, error.problem))
    if len({answer.reason for answer in answers}) == 1 < len(answers) and answers[0].reason:
        return [answers[0]._replace(guesses={})]
    return answers


def _idle_guesses(settings: LimitedSettings, rules: Sequence[Rule], known: Known) -> list[str]:
    read = {name for rule in rules for name in inputs_read(rule, known)}
    return [name for name in ("M", *GUESSES) if name in settings.inputs and name not in read]


def _to_last_catch(
    rule: Rule, known: Known, inputs: dict[str, list[float]], series: StockSeries, outcome: Outcome
) -> list[Answer]:
    """For a user's rule that needs a catch in every year. Empty if that was not what it lacked."""
    last = series.years[-1]
    tacs = None if series.tacs is None else series.tacs.set_axis([last])
    rest = {name: getattr(known, name) for name in ("inputs", "cvs", "seed", "n_draws")}
    answers = _answers(rule, series._replace(tacs=tacs).known(last + 1, **rest), inputs)
    if answers[0].reason:
        return []
    outcome.warnings.append(
        f"{rule.name}: It gives no catch while that of {last + 1} is unknown, so it was given the "
        f"data up to {last}, without the newest survey."
    )
    return answers


def _row(answer: Answer) -> dict[str, Any]:
    row: dict[str, Any] = {"rule": answer.rule, "reason": answer.reason, **answer.guesses}
    if "status" in row:
        row["status"] = STATUSES[int(row["status"])]
    if answer.advised:
        draws, mean = answer.advised.draws, answer.advised.draws.mean()
        row |= dict(zip(_QUANTILES, np.quantile(draws, [*_QUANTILES.values()]), strict=True))
        cv = draws.std() / mean if mean and len(draws) > 1 else np.nan
        row |= {"mean": mean, "cv": cv, "dropped": answer.advised.dropped}
    return row


def _warnings(answers: list[Answer], largest_catch: float) -> list[str]:
    """One for each text, with the rules that it concerns."""
    rules: dict[str, list[str]] = defaultdict(list)
    too_high = f"The advice exceeds the largest catch so far, {number(largest_catch)}."
    for rule, _, advised, _ in answers:
        if advised:
            texts = list(advised.warnings)
            if np.median(advised.draws) > largest_catch:
                texts.append(too_high)
            if advised.dropped > _MANY_DROPPED:
                texts.append("More than a tenth of the draws gave no usable catch.")
            for text in texts:
                rules[text].append(rule)
    return [f"{', '.join(dict.fromkeys(names))}: {text}" for text, names in rules.items()]


def _tell_of_settings(
    settings: LimitedSettings, inputs: dict[str, list[float]], outcome: Outcome
) -> None:
    defaults = [
        f"{name} {INPUTS[name].cv:g}"
        for name, cv in settings.cv
        if cv is None and name in (*inputs, "catch", "index")
    ]
    if defaults and settings.draws:
        outcome.assume(f"These CVs are the defaults: {', '.join(defaults)}.", "limited.cv")
    if settings.form != "default":
        outcome.warnings.append(
            "The methods repeat the defects of DLMtool 1.34. These numbers reproduce old tables, "
            "and are not advice [limited.form]."
        )
    if (settings.first_year or settings.last_year) and "t" in inputs:
        outcome.assume("t and AvC are as stated, whatever years are chosen.", "limited.t")


def _summary(
    table: pd.DataFrame, catches: pd.Series, year: int, settings: LimitedSettings
) -> dict[str, Any]:
    recent = catches.dropna().tail(3)
    return {
        "year": year,
        "last_advice": settings.last_advice,
        "last_advice_year": year - 1,
        "recent_catch": recent.mean(),
        "recent_years": [int(recent.index[0]), int(recent.index[-1])],
        "n_methods": table.dropna(subset="median")["rule"].nunique(),
        "lead": record.lead(table),
        "form": settings.form,
        "draws": settings.draws,
    }


def _dbsra_ensembles(answers: list[Answer], years: range) -> list[ensembles.Ensemble]:
    """The draws under all guesses of depletion are pooled, and then classed by status."""
    records = defaultdict(list)
    for answer in answers:
        if answer.advised and answer.advised.by_draw:
            records[answer.rule].append(answer.advised.by_draw)
    found = []
    for rule, parts in records.items():
        pooled = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        paths = {name: pooled.pop(f"{name}_by_year") for name in ("b_bmsy", "f_fmsy")}
        results = pd.DataFrame({name: pooled.pop(name) for name in ("biomass", "b_bmsy", "ofl")})
        kept = np.isfinite(results["ofl"].to_numpy())
        results["f_fmsy"] = paths["f_fmsy"][:, -1]
        own = years[-paths["b_bmsy"].shape[1] :]  # from the first catch
        found.append(ensembles.Ensemble(rule, own, pd.DataFrame(pooled), kept, results, paths))
    return found


def _declared(answers: list[Answer]) -> list[dict[str, Any]]:
    return [
        {
            "method": rule,
            "status": STATUSES[int(guesses["status"])],
            "ofl": advised.details.get("ofl", np.nan),
            "abc": np.median(advised.draws),
        }
        for rule, guesses, advised, _ in answers
        if advised and "status" in guesses
    ]
