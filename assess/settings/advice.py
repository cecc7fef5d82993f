"""Settings of the reference points, the projection and the catch advice."""

from typing import Annotated, Any, Literal

from pydantic import Field

from assess.errors import SettingError
from assess.settings.section import SettingsTable

Years = Annotated[int, Field(ge=1)] | tuple[int, int]
"""So many of the last years, or the first and the last year."""
Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]


class StockRecruitSettings(SettingsTable):
    """A stated stock-recruit curve."""

    curve: Literal["beverton-holt", "ricker"]
    steepness: float = Field(gt=0.2)
    unfished_recruitment: Positive


class Constraint(SettingsTable):
    """What one year of a scenario must meet. Exactly one key is given."""

    f_scale: Amount | None = None
    f: Amount | None = None
    catch: Amount | None = None
    exact_catch: Amount | None = None
    landings: Amount | None = None
    next_ssb: Positive | None = None
    weighted_f: Amount | None = None


class Rebuilding(SettingsTable):
    """The probability with which the stock is to be at Bmsy or above in a year."""

    year: int
    probability: float = Field(default=0.5, gt=0, lt=1)


class KobeMatrix(SettingsTable):
    """Constant catches, for so many years from the advice year on."""

    catches: list[Amount] = Field(min_length=1, max_length=200)
    years: int = Field(default=10, ge=1, le=100)


class AdviceSettings(SettingsTable):
    """The keys of the model file's [advice], as attributes."""

    year: int | None = Field(
        default=None, description="The advice year; by default two years after the last catch."
    )
    n_years: int = Field(
        default=1, ge=1, le=50, description="Years of advice, each ABC assumed caught."
    )
    rule: str = Field(
        default="mid-atlantic-2011", description="The control rule that gives the ABC."
    )
    rule_settings: dict[str, Any] = Field(
        default_factory=dict, description="The rule's settings, such as { pstar = 0.4 }."
    )

    reference: Literal["proxy", "msy"] = Field(
        default="proxy",
        description="Fmsy from spawners per recruit, or from a stock-recruit curve.",
    )
    spr_percent: float = Field(
        default=40.0, gt=0, lt=100, description="The x of Fx%, which stands in for Fmsy."
    )
    stock_recruit: StockRecruitSettings | None = Field(
        default=None, description="The curve behind MSY; by default the fitted one."
    )
    fitted_curve: Literal["mean", "median"] = Field(
        default="mean",
        description="Whether MSY rests on mean or median recruitment about a fitted curve.",
    )
    reference_recruitment_years: tuple[int, int] | None = Field(
        default=None,
        description="First and last year of the mean recruitment behind Bmsy; default all.",
    )
    average_years: Years = Field(
        default=5, description="Recent years averaged for biology and selectivity."
    )
    selectivity_years: Years | None = Field(
        default=None, description="Recent years averaged for selectivity, if not average_years."
    )
    per_recruit: Literal["exact", "grid"] = Field(
        default="exact",
        description="Solve for Fx%, or follow SAM's grid and its yield per recruit.",
    )
    yield_of: Literal["catch", "landings"] = Field(
        default="catch", description="What F0.1, Fmax and MSY count as yield."
    )
    ssb_at: Literal["spawning", "1-january"] = Field(
        default="spawning", description="When SSB is measured, in reference points and projections."
    )
    fmsy: Positive | None = Field(
        default=None, description="An agreed Fmsy, in place of the estimate."
    )
    bmsy: Positive | None = Field(
        default=None, description="An agreed Bmsy, in place of the estimate."
    )
    blim: Positive | Literal["none"] | None = Field(
        default=None, description='An agreed biomass limit, or "none" for a stock that has none.'
    )
    reference_points: str | None = Field(
        default=None, description="A reference_points.json, which gives ices-msy its settings."
    )
    reference_basis: dict[str, str] = Field(
        default_factory=dict, description='For ICES\'s sheet, such as { Blim = "Bloss in 1996" }.'
    )
    limit_share: Positive | None = Field(
        default=None, description="Or the limit as a share of Bmsy; by default 0.5."
    )
    zones: tuple[Positive, Positive] | None = Field(
        default=None, description="Or Canada's LRP and USR as shares of Bmsy, such as [0.4, 0.8]."
    )

    recruitment: (
        Literal["resample", "resample-medians", "mean", "geometric-mean", "empirical", "fitted"]
        | Positive
    ) = Field(
        default="resample",
        description="Future recruits: from recent years, the fitted process, or fixed.",
    )
    recruitment_years: Years = Field(
        default=10, description="The years whose recruits are resampled."
    )
    recruitment_hinge: Positive | None = Field(
        default=None, description='The SSB below which "empirical" recruits fall in proportion.'
    )
    replace_recruits: int = Field(
        default=0, ge=0, description="Last model years whose recruits give way to the forecast's."
    )
    base_year: int | None = Field(
        default=None, description="The year in which the projection starts; by default the last."
    )
    shrink_recruits: Annotated[int, Field(ge=0)] | None = Field(
        default=None,
        description="Newest year classes drawn towards the mean; 3 under the P* rules, else 0.",
    )
    deterministic: bool = Field(
        default=False, description="Project the fit's optimum alone, with no noise."
    )
    process_error: bool = Field(
        default=True, description="Project the fitted noise in survival and recruitment."
    )
    f_noise: bool = Field(default=False, description="Continue the fitted random walk in F at age.")
    survival_m: Literal["same-year", "next-year"] = Field(
        default="same-year",
        description="The M that takes fish into next year; SAM forecasts use the next.",
    )
    interim_catch: Amount | list[Amount] | None = Field(
        default=None, description="Catch in the years between the data and the advice year."
    )
    interim_f: Amount | list[Amount] | None = Field(
        default=None, description="Or their F. With neither, the last estimated F continues."
    )
    rho_adjust: Literal["if-high", "if-major", "always", "never"] | None = Field(
        default=None,
        description='When to correct for Mohn\'s rho; "if-high" under the P* rules, else "never".',
    )
    rho_method: Literal["ssb", "at-age"] = Field(
        default="ssb", description="Correct all ages by the rho of SSB, or each by its own."
    )

    last_advice: Amount | None = Field(
        default=None, description="The catch advised for the year before."
    )
    last_tac: Amount | None = Field(default=None, description="The TAC of the year before.")
    constant_abc: bool = Field(default=False, description="One ABC for all the years of advice.")
    rebuilding: Rebuilding | None = Field(
        default=None, description="Find the F that rebuilds, such as { year = 2035 }."
    )
    kobe_matrix: KobeMatrix | None = Field(
        default=None, description="Such as { catches = [10000, 12000], years = 10 }."
    )
    catch_options: list[Amount] = Field(
        default_factory=list, description="Further catches for the table of options."
    )
    f_options: list[Amount] = Field(
        default_factory=list, description="Further values of F for the table of options."
    )
    scenarios: dict[str, list[Constraint]] = Field(
        default_factory=dict, description="Named forecasts, with one constraint for each year."
    )
    f_weights: list[float] | None = Field(
        default=None, description="By age, for a scenario's weighted_f."
    )

    def years_of(self, key: str, available: range) -> range:
        """The years that a count or a range stands for."""
        given = getattr(self, key)
        if isinstance(given, int):
            return available[-given:]
        if not available[0] <= given[0] <= given[1] <= available[-1]:
            raise SettingError(
                f"advice.{key}", f"give a first and a last year within {span(available)}."
            )
        return range(given[0], given[1] + 1)

    def advice_year(self, last_catch_year: int, first_projected: int) -> int:
        earliest = max(last_catch_year + 1, first_projected)
        if self.year is None:
            return max(last_catch_year + 2, earliest)
        if not earliest <= self.year <= earliest + 100:
            raise SettingError(
                "advice.year",
                f"the catches end in {last_catch_year} and the projection starts in "
                f"{first_projected}. Give a year from {earliest} to {earliest + 100}.",
            )
        return self.year

    def at_most_one(self, *keys: str) -> None:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise SettingError(
                f"advice.{given[1]}", f"advice.{given[0]} is also given. Keep one of the two."
            )


def span(years: range) -> str:
    return f"{years[0]}-{years[-1]}" if len(years) > 1 else str(years[0])
