"""The file of a closed-loop study."""

from typing import Annotated, Any, Literal

from pydantic import Field

from assess.limits import MAX_SIMULATIONS
from assess.settings.advice import Amount, Positive
from assess.settings.section import SettingsTable

Share = Annotated[float, Field(ge=0, le=1)]
Correlation = Annotated[float, Field(gt=-1, lt=1)]
Horizon = Annotated[int, Field(ge=1)]

PublishedError = Literal[
    "next-years-biology",
    "deviation-from-last-recruits",
    "median-as-mean",
    "f-before-spawning",
    "one-foreign-draw",
    "shortfall-formula",
    "whole-tonnes",
    "rounded-probability",
]
"""Where the program of the Canadian mackerel study departs from sound practice."""

GROUPS = 20
"""Monte Carlo errors come from this many independent groups of simulations."""

POOLED = "weighted core"
"""Stands for the core operating models together, each in proportion to its weight."""


class RecruitmentSettings(SettingsTable):
    form: Literal["curve", "hockey-stick", "mean"] | None = None
    """By default the fitted curve, or else a hockey stick that breaks at the lowest SSB."""
    steepness: Annotated[float, Field(gt=0.2, lt=1)] | None = None
    """Of a Beverton-Holt curve, in place of the fit's."""
    years: tuple[int, int] | None = None
    """Behind the mean and the estimated autocorrelation. By default the advice's."""
    autocorrelation: Correlation | Literal["estimated", "estimated-unlogged"] = "estimated"
    shift_factor: Positive | None = None
    collapse_ssb: Amount = 0.0
    collapse_recruits: Positive = 1.0


class BiologySettings(SettingsTable):
    centre: Literal["mean", "last"] = "mean"
    vary_as_in: tuple[int, int] | None = None
    m_factor: Positive = 1.0


class SimulatedIndexSettings(SettingsTable):
    measures: Literal["numbers", "total-biomass", "ssb", "eggs"] | None = None
    log_q: str | None = None
    log_sd: str | None = None
    """Names of the fit's parameters. Without them both come from the residuals."""
    autocorrelation: Correlation = 0.0
    every: Annotated[int, Field(ge=1, le=20)] = 1
    """Years between surveys, counted from the last real one."""


class ForeignSettings(SettingsTable):
    """A fishery outside the TAC, a share of whose catch is of this stock."""

    scheme: Literal["autoregressive", "tac"] = "autoregressive"
    landings: str | None = None
    """A file with `year` and `column`, in place of the fit's shared landings."""
    column: str = "landings"
    share: tuple[Share, Share]
    share_limits: tuple[Share, Share] | None = None
    share_step: Amount = 0.0
    biomass_limits: tuple[Amount, Amount] = (0.0, 1.0)
    most_growth: Positive | None = None
    most: Positive | None = None


class FisherySettings(SettingsTable):
    overage: Positive = 1.0
    cv: Amount = 0.0
    unreported: list[Amount] = Field(default_factory=lambda: [0.0], min_length=1)
    """By year. The last value continues."""
    unreported_cv: Amount = 0.0
    foreign: ForeignSettings | None = None


class OperatingModelSettings(SettingsTable):
    role: Literal["core", "stress"] = "core"
    weight: Positive = 1.0
    last_tac: Amount | dict[str, Amount] | None = None
    shift_year: int | None = None
    fishery: FisherySettings = Field(default_factory=FisherySettings)

    fit: str | None = None
    overrides: list[str] = Field(default_factory=list)
    recruitment: RecruitmentSettings = Field(default_factory=RecruitmentSettings)
    biology: BiologySettings = Field(default_factory=BiologySettings)
    selectivity_walk: bool = False
    max_f: Annotated[float, Field(gt=0, le=5)] = 3.0
    indices: dict[str, SimulatedIndexSettings] = Field(default_factory=dict)

    tables: str | None = None
    history: str | None = None
    first_year: int | None = None
    weight_unit: Positive = 1.0
    limit_share: Positive = 0.4


OF_AGES = ("recruitment", "biology", "selectivity_walk", "max_f")
OF_FITS = ("fit", "overrides", "indices", *OF_AGES)
OF_TABLES = ("tables", "history", "first_year", "weight_unit", "limit_share")


class TuningSettings(SettingsTable):
    setting: str | Annotated[list[str], Field(min_length=1)]
    """Several are given one value."""
    range: tuple[Positive, Positive]
    objective: str
    target: float | dict[str, float]
    tolerance: Positive = 0.005


class RuleSettings(SettingsTable):
    rule: str | None = None
    """By default the table's own name."""
    settings: dict[str, Any] = Field(default_factory=dict)
    areas: dict[str, dict[str, Any]] = Field(default_factory=dict)
    indices: Annotated[list[str], Field(min_length=1)] | None = None
    cycle: Annotated[int, Field(ge=1, le=20)] | None = None
    missing_catch: bool = True
    refit: bool = False
    tune: TuningSettings | None = None

    @property
    def tuned(self) -> list[str]:
        if self.tune is None:
            return []
        return [self.tune.setting] if isinstance(self.tune.setting, str) else self.tune.setting


class AssessmentSettings(SettingsTable):
    cv: Amount = 0.3
    autocorrelation: Correlation = 0.7
    bias: Positive = 1.0


class ManagementObjective(SettingsTable):
    quantity: str
    above: float | None = None
    below: float | None = None
    horizon: Horizon | Annotated[list[Horizon], Field(min_length=1)] | None = None
    offset: Annotated[int, Field(ge=0)] = 0
    over: Literal["last", "worst-year", "all", "mean", "min", "max"] = "last"
    quantile: Annotated[float, Field(gt=0, lt=1)] = 0.5
    probability: Share | list[Share] | None = None
    risk: Share | list[Share] | None = None
    prefer: Literal["high", "low"] | None = None

    def horizons(self, years: int) -> list[int]:
        given = years - self.offset if self.horizon is None else self.horizon
        return given if isinstance(given, list) else [given]

    @property
    def is_share(self) -> bool:
        return self.above is not None or self.below is not None

    @property
    def prefers_low(self) -> bool:
        return self.prefer == "low" or self.risk is not None


def _usual_objectives() -> dict[str, ManagementObjective]:
    return {
        "p_above_limit": ManagementObjective(
            quantity="b_blim", above=1, over="worst-year", probability=0.95
        ),
        "p_overfishing": ManagementObjective(
            quantity="f_fmsy", above=1, over="worst-year", risk=0.5
        ),
        "mean_catch": ManagementObjective(quantity="catch", over="mean"),
        "tac_change": ManagementObjective(quantity="tac_change", over="mean", prefer="low"),
    }


class RebuildingSettings(SettingsTable):
    quantity: str = "b_blim"
    above: float = 1.0
    probability: Share = 0.75


class TrainingSettings(SettingsTable):
    """Of the network of the rule AI."""

    rates: dict[str, Annotated[list[Positive], Field(min_length=2)]]
    """Harvest rates by area."""
    design: Literal["varied", "constant"] = "varied"
    simulations: Annotated[int, Field(ge=500, le=MAX_SIMULATIONS)] = 41_472
    epochs: Annotated[int, Field(ge=1, le=10_000)] = 500


class StudyFile(SettingsTable):
    format_version: Literal[1] = 1
    name: str
    simulated: bool = False
    source: str | None = None
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 1
    simulations: Annotated[int, Field(ge=1, le=MAX_SIMULATIONS)] = 1000
    draws: Annotated[int, Field(ge=200, le=20_000, multiple_of=GROUPS)] = 2000
    years: Annotated[int, Field(ge=1, le=500)] = 20
    cycle: Annotated[int, Field(ge=1, le=20)] = 1
    noise: bool = True
    slips: list[PublishedError] = Field(default_factory=list)
    assessment: AssessmentSettings = Field(default_factory=AssessmentSettings)
    rebuilding: RebuildingSettings | None = None
    shared: OperatingModelSettings | None = None
    """Laid under every operating model when the file is read."""
    operating_models: Annotated[dict[str, OperatingModelSettings], Field(min_length=1)]
    rules: Annotated[dict[str, RuleSettings], Field(min_length=1)]
    objectives: Annotated[dict[str, ManagementObjective], Field(min_length=1)] = Field(
        default_factory=_usual_objectives
    )
    training: TrainingSettings | None = None
