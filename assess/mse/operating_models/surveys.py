"""How a fit's surveys continue: each as one index, with the catchability and error of its past."""

from typing import NamedTuple

import numpy as np

from assess.errors import Assumption, SettingError
from assess.models.interface import Model, Sample
from assess.mse.operating_models import compositions
from assess.mse.operating_models.one_stock import MEASURES, AgeSurveys, Surveys, counted
from assess.settings.mse import OperatingModelSettings, SimulatedIndexSettings
from assess.stock import Survey


class Calibration(NamedTuple):
    observed: np.ndarray
    """Surveys by years."""
    surveys: Surveys
    by_age: AgeSurveys | None


def table(model: Model, name: str) -> np.ndarray:
    """Years by ages; ones if the stock lacks it."""
    if getattr(model.stock, name) is None:
        return np.ones((len(model.years), len(model.stock.ages)))
    return model.stock.by_year(name, model.years)


def within(model: Model, span: tuple[int, int] | None, key: str) -> slice:
    first, last = span or (model.years[0], model.years[-1])
    if not model.years[0] <= first <= last - 2 <= model.years[-1] - 2:
        raise SettingError(
            key, f"give three years or more within {model.years[0]}-{model.years[-1]}."
        )
    return slice(first - model.years[0], last - model.years[0] + 1)


def catch_at_age(model: Model) -> np.ndarray:
    table = model.stock.table("catch_at_age")
    return table.reindex(index=model.years, columns=model.stock.ages).to_numpy(float)


def log_ratios(observed: np.ndarray, expected: np.ndarray) -> np.ma.MaskedArray:
    """Draws by years, and perhaps ages."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.ma.masked_invalid(np.log(observed / expected))


def spread(ratios: np.ma.MaskedArray, centred: bool = True) -> np.ndarray:
    return (ratios.std(1, ddof=1) if centred else np.ma.sqrt((ratios**2).mean(1))).filled(0.0)


def f_acts(model: Model) -> bool:
    """Whether the fit lets fishing take fish before its surveys."""
    return model.equations.f_acts_before


def alive(model: Model, sample: Sample, survey: Survey) -> np.ndarray:
    z = f_acts(model) * sample.at_age["f"] + table(model, "natural_mortality")
    return sample.at_age["n"] * np.exp(-survey.timing * z)


def at_age(model: Model, survey: Survey) -> np.ndarray:
    return survey.values.reindex(index=model.years, columns=model.stock.ages).to_numpy(float)


def calibrate(
    model: Model,
    sample: Sample,
    has_ages: bool,
    settings: OperatingModelSettings,
    notes: list[Assumption],
) -> Calibration:
    surveys, n_draws = model.stock.surveys, len(sample.states)
    names = [survey.name for survey in surveys]
    for name in settings.indices.keys() - names:
        raise SettingError(
            f"indices.{name}", f"the fit has no such survey. It has: {', '.join(names)}."
        )
    observed = np.zeros((len(surveys), len(model.years)))
    log_q, sd = np.zeros((2, n_draws, len(surveys)))
    rho, measures = np.zeros(len(surveys)), np.zeros((len(surveys), len(MEASURES)))
    by_age = np.ones((n_draws, len(surveys), len(model.stock.ages)))
    for i, survey in enumerate(surveys):
        given, key = (
            settings.indices.get(survey.name, SimulatedIndexSettings()),
            f"indices.{survey.name}",
        )
        observed[i], rho[i] = survey.total.reindex(model.years), given.autocorrelation
        if has_ages:
            seen = (
                None if given.measures else compositions.seen_per_fish(model, sample, survey.name)
            )
            measure = given.measures or (
                "numbers" if survey.has_ages or seen is not None else "ssb"
            )
            measures[i, MEASURES.index(measure)] = 1.0
            fish = alive(model, sample, survey) * _weights(model, measure, key)
            if survey.has_ages:
                by_age[:, i] = np.ma.exp(log_ratios(at_age(model, survey), fish).mean(1)).filled(0)
            elif seen is not None:
                by_age[:, i] = seen
            expected = (np.nan_to_num(fish) * by_age[:, i, None]).sum(-1)
            if given.measures is None and seen is None:
                text = f"The index {survey.name} measures {measure}, summed over ages."
                notes.append(Assumption(text, f"{key}.measures"))
        elif given.measures:
            raise SettingError(f"{key}.measures", "it needs a model with ages. Remove it.")
        else:
            expected = sample.series[model.size][:, : len(model.years)]
        ratios = log_ratios(observed[i], expected)
        if ratios[0].count() < 2 and not (given.log_q and given.log_sd):
            raise SettingError(key, "it has too few complete years to give its error.")
        log_q[:, i] = _named(sample, given.log_q, key) if given.log_q else ratios.mean(1)
        sd[:, i] = np.exp(_named(sample, given.log_sd, key)) if given.log_sd else spread(ratios)
    timing = np.array([survey.timing for survey in surveys], float)[:, None]
    ages = AgeSurveys(measures, by_age, f_acts(model) * timing, timing) if has_ages else None
    return Calibration(observed, Surveys(log_q, sd, rho, 0 * sd), ages)


def _weights(model: Model, measure: str, key: str) -> np.ndarray:
    if measure == "eggs" and model.stock.fecundity is None:
        raise SettingError(f"{key}.measures", "eggs need data.fecundity in the fit.")
    names = "stock_weight", "maturity", "female_fraction", "fecundity"
    return counted(*(table(model, name) for name in names))[MEASURES.index(measure)]


def _named(sample: Sample, name: str, key: str) -> np.ndarray:
    if name not in sample.parameters:
        raise SettingError(key, f"the fit has no parameter {name!r}. See its parameters.csv.")
    return sample.parameters[name]
