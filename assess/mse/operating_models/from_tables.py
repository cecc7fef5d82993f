"""An operating model of mixing stocks, from a folder of tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from assess.advice.programs import on_host
from assess.errors import InputError, SettingError
from assess.inference.compiling import compiled
from assess.mse.operating_models import published_errors
from assess.mse.operating_models.fishery import fishery_of
from assess.mse.operating_models.interface import NEVER, History
from assess.mse.operating_models.mixing import Life, Mixing, Regime, msy_ratio, regime
from assess.mse.operating_models.model import OperatingModel
from assess.mse.operating_models.tables import POSITIVE, StudyTable
from assess.population.autocorrelation import AutocorrelatedRecruitment
from assess.population.recruitment import RecruitmentProcess
from assess.settings.mse import OperatingModelSettings, StudyFile

TABLES = ("om_ages", "om_stocks", "om_state", "om_indices", "indices", "catch")
_FAR = 0.1


def from_tables(folder: Path, settings: OperatingModelSettings, study: StudyFile) -> OperatingModel:
    ages = StudyTable(folder / "om_ages.csv", known_by="age")
    stocks, state = (
        StudyTable(folder / f"{n}.csv", "history", "stock") for n in ("om_stocks", "om_state")
    )
    indices = StudyTable(folder / "om_indices.csv", "index", "kind", "of")
    catch = StudyTable(folder / "catch.csv", "area")
    histories = list(stocks.rows["history"].unique())
    history = settings.history or (histories[0] if len(histories) == 1 else None)
    if history not in histories:
        raise SettingError("history", f"choose from {', '.join(histories)}.")
    if settings.first_year is None:
        raise SettingError("first_year", "give the year at whose start om_state.csv stands.")
    for key in settings.fishery.model_fields_set & {"unreported", "unreported_cv", "foreign"}:
        raise SettingError(f"fishery.{key}", "it needs a fit's single area. Use fishery.overage.")
    for table in (stocks, state):
        table.rows = table.rows[table.rows["history"] == history]
    stocks.once("stock")
    indices.once("index")
    names, areas = tuple(stocks.rows["stock"]), tuple(catch.rows["area"].unique())
    age = ages.numbers("age")
    if len(age) < 2 or (age != np.arange(1, len(age) + 1)).any():
        raise InputError(f"{ages.path}: give two ages or more, in order from 1.")

    m, maturity = ages.numbers("m", POSITIVE), ages.numbers("maturity", high=1)
    weight = settings.weight_unit * np.array([ages.numbers(f"weight_{s}", POSITIVE) for s in names])
    selectivity = np.array([ages.numbers(f"sel_{area}", high=1) for area in areas])
    shares = _shares(stocks, areas)
    life = Life(m, weight, maturity, selectivity[shares.argmax(1)])
    if not maturity.any() or not life.home.any(1).all():
        raise InputError(f"{ages.path}: some age must be mature, and some fished in each area.")
    ratio, warnings = _msy_ratio(stocks, life)
    if settings.shift_year is not None and settings.shift_year <= settings.first_year:
        raise SettingError("shift_year", f"give a year after first_year, {settings.first_year}.")
    regimes = []
    for suffix in ("", "" if settings.shift_year is None else "_shift"):
        r0 = stocks.numbers(f"r0{suffix}", POSITIVE)
        steepness = stocks.numbers(f"steepness{suffix}", 0.201, 0.999)
        arguments = life, r0, steepness, ratio
        regimes.append(compiled(regime, *arguments, name="regime", optimise=False)(*arguments))
    past, first_catch = _history(folder, catch, tuple(indices.rows["index"]), areas, settings)
    n = _by_stock_and_age(state, "n", names, age)
    of_stocks = {stock: np.eye(len(names))[i][:, None] for i, stock in enumerate(names)}
    counted = []
    for (row, index), q in zip(
        indices.rows.iterrows(), indices.numbers(f"q_{history}", POSITIVE), strict=True
    ):
        if index["kind"] == "ssb" and index["of"] in names:
            counted.append(q * weight * maturity * of_stocks[index["of"]])
        elif index["kind"] == "area" and index["of"] in areas:
            share = shares[:, [areas.index(index["of"])]]
            counted.append(q * weight * share * ages.numbers(f"sel_{index['index']}"))
        else:
            raise indices.error(row, "an index is of kind ssb, of a stock, or area, of an area.")
    sd, rho = stocks.numbers("sigma_r") * study.noise, stocks.numbers("rho_r", -0.99, 0.99)
    curve = RecruitmentProcess("beverton-holt", regimes[0].log_a, regimes[0].log_b, sd)
    truth = Mixing(
        year=settings.first_year,
        n=n,
        unfished=_by_stock_and_age(state, "n_unfished", names, age),
        z=0 * n,
        life=life,
        shares=shares,
        selectivity=selectivity,
        regimes=Regime(*map(np.array, zip(*regimes, strict=True))),
        shift_year=settings.shift_year or NEVER,
        msy_ratio=ratio,
        limit_share=settings.limit_share,
        recruitment=AutocorrelatedRecruitment(curve, rho, np.zeros(len(names))),
        first_catch=first_catch,
        counted=np.array(counted),
        index_sd=indices.numbers("sd"),
        index_rho=indices.numbers("rho", -0.99, 0.99),
        index_error=np.zeros(len(counted)),
    )
    fishery = published_errors.in_fishery(fishery_of(settings.fishery, study), study)
    truth, fishery, past = on_host((truth, fishery, past))
    return OperatingModel(truth, fishery, past, names, areas, warnings=warnings)


def _msy_ratio(stocks: StudyTable, life: Life) -> tuple[np.ndarray, tuple[str, ...]]:
    """As given, or else as the stocks' own dynamics have it. The texts are warnings."""
    arguments = life, stocks.numbers("steepness", 0.201, 0.999)
    own = np.asarray(compiled(msy_ratio, *arguments, name="msy", optimise=False)(*arguments))
    given = stocks.numbers("msy_ratio", 0.01, 0.99) if "msy_ratio" in stocks else own
    return given, tuple(
        f"The msy_ratio of {stock} is {stated:g}, and its yield is greatest at {best:.3g}. Bmsy "
        "and Fmsy follow the first. Remove the column to use the second."
        for stock, stated, best in zip(stocks.rows["stock"], given, own, strict=True)
        if abs(stated / best - 1) > _FAR
    )


def _shares(stocks: StudyTable, areas: tuple[str, ...]) -> np.ndarray:
    """One area's column may be left out: it has the rest."""
    absent = [area for area in areas if f"share_{area}" not in stocks][:1]
    given = {a: stocks.numbers(f"share_{a}", high=1) for a in areas if a not in absent}
    total = sum(given.values(), np.zeros(len(stocks.rows)))
    if (bad := (total > 1 + 1e-6) | ((total < 1 - 1e-6) & (not absent))).any():
        problem = f"the shares sum to {total[bad][0]:g}. They must sum to 1."
        raise stocks.error(stocks.rows.index[bad.argmax()], problem)
    return np.array([given.get(area, (1 - total).clip(0)) for area in areas]).T


def _grid(table: StudyTable, label: str, across: str, values: np.ndarray) -> pd.DataFrame:
    table.once(label, across)
    at = pd.MultiIndex.from_arrays([table.rows[label], table.whole(across)])
    return pd.Series(values, at).unstack()


def _by_stock_and_age(
    state: StudyTable, column: str, stocks: tuple[str, ...], ages: np.ndarray
) -> np.ndarray:
    grid = _grid(state, "stock", "age", state.numbers(column, POSITIVE))
    numbers = grid.reindex(index=stocks, columns=ages.astype(int)).to_numpy(float)
    for stock, age in np.argwhere(np.isnan(numbers)):
        raise InputError(f"{state.path}: it lacks age {ages[age]:g} of {stocks[stock]}.")
    return numbers


def _history(
    folder: Path,
    catch: StudyTable,
    names: tuple[str, ...],
    areas: tuple[str, ...],
    settings: OperatingModelSettings,
) -> tuple[History, np.ndarray]:
    """The series before the first year, and that year's catch."""
    table, year = StudyTable(folder / "indices.csv", "index"), settings.first_year or 0
    by_index = _grid(table, "index", "year", table.numbers("value", gaps=True))
    by_area = _grid(catch, "area", "year", catch.numbers("catch", gaps=True))
    years = range(min(*by_index.columns, *by_area.columns, year), year + 1)
    indices = np.array(by_index.reindex(index=names, columns=years), float)
    catches = np.array(by_area.reindex(index=areas, columns=years), float)
    first_catch = catches[:, -1].copy()
    if np.isnan(first_catch).any():
        raise InputError(f"{catch.path}: it lacks a catch of {year}, the first year.")
    indices[:, -1] = catches[:, -1] = np.nan
    surveyed, tacs = np.isfinite(indices), np.full_like(catches, np.nan)
    surveyed[:, -1] = True
    last = settings.last_tac
    last = dict.fromkeys(areas[:1], last) if isinstance(last, float) else last
    if last is None or set(last) != set(areas):
        raise SettingError("last_tac", f"give the TAC of {year} for each of {', '.join(areas)}.")
    tacs[:, -1] = [last[area] for area in areas]
    return History(year, indices, surveyed, catches, tacs, None, {}, names), first_catch
