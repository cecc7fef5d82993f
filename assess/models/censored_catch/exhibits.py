"""The censored model's tables and figures."""

from typing import Any

import numpy as np
import pandas as pd

from assess.exhibit import CATCH_BOUNDS, Exhibit
from assess.models.censored_catch.generations import generation_times
from assess.models.censored_catch.settings import COMPOSITION_FLEET
from assess.models.interface import Estimates, Model
from assess.models.recruit_curve import recruit_curve
from assess.population.curves import CURVES
from assess.population.recruitment import RecruitmentProcess
from assess.stock import NO_AGE

_BY_YEAR: dict[str, Any] = {"kind": "lines", "x": "year"}


def exhibits(model: Model, recruitment: str, estimates: Estimates) -> list[Exhibit]:
    summary = estimates.summary
    catch = summary[summary["quantity"] == "catch"].drop(columns="quantity").reset_index(drop=True)
    return [
        _catch_in_bounds(model, catch),
        _missing_catch(model, catch),
        *_composition(model, estimates),
        _generation_times(model, estimates),
        *_recruit_curve(model, recruitment, estimates),
    ]


def _recruit_curve(model: Model, kind: str, estimates: Estimates) -> list[Exhibit]:
    if kind not in CURVES:
        return []
    values = estimates.parameters["estimate"].to_numpy()
    log_a, log_b = (values[model.keys[name].index[-1]] for name in ("log_a", "log_b"))
    return [recruit_curve(RecruitmentProcess(kind, log_a, log_b, 0.0), estimates, "median")]


def reported_catch(model: Model) -> pd.Series:
    """The data's total catch, or without one their lower bound, named by its key in [data]."""
    name = "catch_lower" if model.stock.catch_total is None else "catch_total"
    return model.stock.table(name)[NO_AGE].reindex(model.years).rename(f"data.{name}")


def _catch_in_bounds(model: Model, catch: pd.DataFrame) -> Exhibit:
    observed = np.exp(model.observations.value[:, 0])
    lower, upper = (
        np.where(model.data[name] > 0, model.data[name], np.nan)
        for name in ("lower_ratio", "upper_ratio")
    )
    lines = [
        catch.assign(line="Estimate"),
        catch[["year"]].assign(estimate=observed * lower, line="Lower bound"),
        catch[["year"]].assign(estimate=observed / upper, line="Upper bound"),
    ]
    return Exhibit(
        CATCH_BOUNDS,
        "results",
        "The catch between its bounds",
        "The estimated weight caught, with its 95 % interval, and the bounds that the data put on "
        "it. The interval comes from the curvature at the estimate, and so can pass a bound.",
        pd.concat(lines).rename(columns={"estimate": "catch"}).reset_index(drop=True),
        y="catch",
        low="low",
        high="high",
        by="line",
        y_label="Catch (weight)",
        **_BY_YEAR,
    )


def _missing_catch(model: Model, catch: pd.DataFrame) -> Exhibit:
    reported = reported_catch(model).reset_index(drop=True)
    caption = (
        f"The estimated catch, and its 95 % interval, less the one in {reported.name}."
        + " It includes this stock's part of the shared landings."
        * (model.stock.shared_landings is not None)
    )
    table = catch[["year"]].assign(
        reported=reported,
        missing=catch["estimate"] - reported,
        low=catch["low"] - reported,
        high=catch["high"] - reported,
        share_of_catch=1 - reported / catch["estimate"],
    )
    return Exhibit(
        "missing_catch",
        "results",
        "The implied missing catch",
        caption,
        table,
        y="missing",
        low="low",
        high="high",
        y_label="Missing catch (weight)",
        **_BY_YEAR,
    )


def _composition(model: Model, estimates: Estimates) -> list[Exhibit]:
    rows = estimates.fitted[estimates.fitted["fleet"] == COMPOSITION_FLEET]
    ages = model.stock.ages
    rows = rows[rows.groupby("year")["age"].transform("size") == len(ages) - 1]
    if rows.empty:
        return []
    years = rows["year"].unique().astype(int)
    shares = {
        name: _shares(rows[name].to_numpy().reshape(len(years), -1))
        for name in ("observed", "fitted")
    }
    by_age = pd.DataFrame({"age": np.repeat(ages, len(years)), "year": np.tile(years, len(ages))})
    by_age = by_age.assign(**{name: values.T.ravel() for name, values in shares.items()})
    mean_age = pd.DataFrame({"year": years, **{k: v @ np.asarray(ages) for k, v in shares.items()}})
    drawn = {"y": "fitted", "points": "observed", **_BY_YEAR}
    legend = " Dots are observed and lines are fitted, in years that have every age."
    return [
        Exhibit(
            "composition",
            "fit",
            "Age composition of the catch",
            "Each age's share of the numbers caught." + legend,
            by_age,
            panels="age",
            y_label="Share of the catch",
            **drawn,
        ),
        Exhibit(
            "mean_age",
            "fit",
            "Mean age of the catch",
            "The oldest age counts as a single age." + legend,
            mean_age,
            y_label="Mean age",
            **drawn,
        ),
    ]


def _shares(logits: np.ndarray) -> np.ndarray:
    """Shares at every age from their continuation-ratio logits, both with years first."""
    at_least = np.pad(np.exp(-np.logaddexp(0, logits).cumsum(axis=1)), ((0, 0), (1, 1)))
    at_least[:, 0] = 1.0
    return -np.diff(at_least)


def _generation_times(model: Model, estimates: Estimates) -> Exhibit:
    year, at_age = model.years[-1], estimates.at_age
    n = at_age["estimate"][(at_age["quantity"] == "n") & (at_age["year"] == year)].to_numpy()
    maturity = model.stock.by_year("maturity", model.years)[-1]
    times = generation_times(np.asarray(model.stock.ages), maturity, model.data["m"][-1], n)
    return Exhibit(
        "generation_times",
        "reference points",
        "Generation time",
        f"By four definitions, from the numbers, maturity and M of {year}, without intervals. The "
        "oldest age counts as a single age, which shortens the mean ages.",
        pd.DataFrame({"definition": list(times), "years": list(times.values())}),
    )
