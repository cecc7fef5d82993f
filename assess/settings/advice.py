"""Settings of the reference points, the projection and the catch advice."""

from typing import Annotated, Any, Literal

from pydantic import Field

from assess.errors import SettingError
from assess.settings.section import Section

Years = Annotated[int, Field(ge=1)]
Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]


class StockRecruitSettings(Section):
    """A stated stock-recruit curve."""

    curve: Literal["beverton-holt", "ricker"]
    steepness: float = Field(gt=0.2)
    unfished_recruitment: Positive


class Constraint(Section):
    """What one year of a scenario must meet. Exactly one key is given."""

    f_scale: Amount | None = None
    f: Amount | None = None
    catch: Amount | None = None
    exact_catch: Amount | None = None
    landings: Amount | None = None
    next_ssb: Positive | None = None


class AdviceSettings(Section):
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
    limit_share: Positive | None = Field(
        default=None, description="Or the limit as a share of Bmsy; by default 0.5."
    )
    zones: tuple[Positive, Positive] | None = Field(
        default=None, description="Or Canada's LRP and USR as shares of Bmsy, such as [0.4, 0.8]."
    )

    recruitment: Literal["resample", "resample-medians", "mean", "fitted"] | Positive = Field(
        default="resample",
        description="Future recruits: from recent years, the fitted process, or fixed.",
    )
    recruitment_years: Years = Field(default=10, description="Recent years that are resampled.")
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
    catch_options: list[Amount] = Field(
        default_factory=list, description="Further catches for the table of options."
    )
    f_options: list[Amount] = Field(
        default_factory=list, description="Further values of F for the table of options."
    )
    scenarios: dict[str, list[Constraint]] = Field(
        default_factory=dict, description="Named forecasts, with one constraint for each year."
    )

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
