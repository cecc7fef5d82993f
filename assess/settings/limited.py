"""Settings of the data-limited advice, the stock reduction and the evaluation in hindsight."""

import math
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from assess.limits import MAX_AGE, MAX_DRAWS, MAX_SIMULATIONS
from assess.settings.advice import Amount, Positive
from assess.settings.data import Year
from assess.settings.section import SettingsTable

Status = Literal["over", "fully", "lightly"]
STATUSES: tuple[Status, ...] = ("over", "fully", "lightly")
GUESSES = ("Abun", "Dep", "Dt", "status")
"""The inputs that may be lists."""


class Input(NamedTuple):
    meaning: str
    cv: float | None = None
    """The default, for an input that is drawn."""
    above: float = 0.0
    at_most: float = math.inf


INPUTS = {
    "catch": Input("catches", 0.2),
    "index": Input("index", 0.2),
    "Abun": Input("current biomass", 0.25),
    "Dep": Input("current over unfished biomass", 0.25, at_most=1),
    "Dt": Input("last over first biomass", 0.25, at_most=1),
    "status": Input("over, fully or lightly exploited", above=-1, at_most=2),
    "t": Input("years in the catch period"),
    "AvC": Input("mean catch of that period"),
    "B1": Input("first exploitable biomass"),
    "BY": Input("last exploitable biomass"),
    "M": Input("natural mortality", 0.2),
    "FMSY_M": Input("Fmsy over M", 0.2),
    "BMSY_B0": Input("Bmsy over unfished biomass", 0.045, at_most=0.99),
    "h": Input("steepness", 0.2, above=0.2, at_most=0.999),
    "Linf": Input("asymptotic length", 0.1),
    "k": Input("growth rate", 0.1),
    "t0": Input("age at zero length", 0.1, above=-math.inf),
    "wla": Input("length-weight factor"),
    "wlb": Input("length-weight exponent"),
    "LFC": Input("length at first capture", 0.2),
    "LFS": Input("length at full selection", 0.2),
    "Lc": Input("length at half the modal catch"),
    "a50": Input("age at 50 % maturity"),
    "L50": Input("length at 50 % maturity"),
    "max_age": Input("oldest age", above=1, at_most=200),
}
"""Ranges are checked by the rule that reads a value, so that a bad one stops no other rule."""

Range = Positive | tuple[Positive, Positive]
"""A number, or the ends of a uniform distribution."""
Guess = float | Annotated[list[float], Field(min_length=1, max_length=12)] | None


class Cvs(SettingsTable):
    catch: float | None = None
    index: float | None = None
    Abun: float | None = None
    Dep: float | None = None
    Dt: float | None = None
    M: float | None = None
    FMSY_M: float | None = None
    BMSY_B0: float | None = None
    h: float | None = None
    Linf: float | None = None
    k: float | None = None
    t0: float | None = None
    LFC: float | None = None
    LFS: float | None = None


class ReductionRun(SettingsTable):
    """One account of how the stock began, and of its natural mortality since."""

    first_year: Year
    initial_ssb: Range
    initial_depletion: Range
    m_changes_in: Year | None = None
    m_factor: Positive | None = None


class ReductionSettings(SettingsTable):
    runs: Annotated[dict[str, ReductionRun], Field(min_length=1)]
    n_runs: int = Field(default=100_000, ge=100, le=MAX_SIMULATIONS)
    last_year: Year | None = None
    max_age: int = Field(ge=2, le=100)
    plus_group: bool = False
    Linf: Positive
    k: Positive
    t0: float = Field(lt=1)
    wla: Positive
    wlb: Positive
    a50: Positive
    maturity_width: Positive
    s50: Positive
    s50_sd: Amount
    selectivity_width: Positive
    M: Range
    h: Range
    recruitment_sd: Amount
    catches: list[Amount] = Field(default_factory=list)
    """To project, besides the methods' advice."""


class HindsightSettings(SettingsTable):
    years: tuple[Year, Year] | None = None
    """The first and last year to advise on."""
    draws: int = Field(default=1000, ge=0, le=MAX_DRAWS)


class LimitedSettings(SettingsTable):
    folder: str | None = None
    """Within the data's folder: files that the methods read in place of the model's."""
    dlmtool: str | None = None
    """Or a DLMtool file there, whose quantities the keys here override."""
    first_year: Year | None = None
    last_year: Year | None = None
    surveys: Annotated[list[str], Field(min_length=1)] | None = None
    rules: Annotated[list[str], Field(min_length=1)] | None = None
    rule_settings: dict[str, dict[str, Any]] = Field(default_factory=dict)
    draws: int = Field(default=10_000, ge=0, le=MAX_DRAWS)
    form: Literal["default", "dlmtool_1.34"] = "default"
    catch_curve_ages: Annotated[list[int], Field(min_length=1, max_length=8)] | None = None
    catch_curve_plus_group: bool = False

    Abun: Guess = None
    Dep: Guess = None
    Dt: Guess = None
    status: Status | Annotated[list[Status], Field(min_length=1)] | None = None
    t: float | None = None
    AvC: float | None = None
    B1: float | None = None
    BY: float | None = None
    M: float | None = None
    FMSY_M: float | None = None
    BMSY_B0: float | None = None
    h: float | None = None
    Linf: float | None = None
    k: float | None = None
    t0: float | None = None
    wla: float | None = None
    wlb: float | None = None
    LFC: float | None = None
    LFS: float | None = None
    Lc: float | None = None
    a50: float | None = None
    L50: float | None = None
    max_age: int | None = Field(default=None, le=MAX_AGE)
    cv: Cvs = Field(default_factory=Cvs)
    last_advice: Amount | None = None
    mean_length: dict[Year, Positive] = Field(default_factory=dict)

    reduction: ReductionSettings | None = None
    hindsight: HindsightSettings | None = None

    @property
    def inputs(self) -> dict[str, list[float]]:
        """The values of each input that is given. A status is its position in `STATUSES`."""
        given = {name: getattr(self, name, None) for name in INPUTS}
        lists = {k: v if isinstance(v, list) else [v] for k, v in given.items() if v is not None}
        if "status" in lists:
            lists["status"] = [STATUSES.index(status) for status in lists["status"]]
        return {name: list(dict.fromkeys(map(float, values))) for name, values in lists.items()}
