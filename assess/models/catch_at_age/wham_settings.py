"""The table [catch_at_age.wham]: the latent processes, and the likelihoods of the compositions."""

from typing import Annotated, Literal

from pydantic import Field

from assess.errors import Assumption, SettingError
from assess.io.text import did_you_mean
from assess.settings.section import SettingsTable
from assess.stock import SampledTotal, Stock

TABLE = "catch_at_age.wham"

NumbersForm = Literal["asap", "fixed", "recruits", "all-ages"]
Likelihood = Literal[
    "multinomial",
    "dirichlet-multinomial",
    "dirichlet-multinomial-linear",
    "dirichlet-miss0",
    "dirichlet-pool0",
    "logistic-normal-miss0",
    "logistic-normal-pool0",
    "logistic-normal-ar1-miss0",
]
Correlation = list[Literal["age", "year"]]
Recruitment = Literal["constant", "random-walk", "beverton-holt", "ricker"]


class LatentDeviations(SettingsTable):
    """Normal deviations by year, and by age or by a curve's free parameters."""

    correlation: Correlation = Field(default_factory=list)
    shared: bool = False
    """Whether one deviation a year serves all the ages or parameters."""


class CovariateSettings(SettingsTable):
    process: Literal["ar1", "random-walk"] = "ar1"
    lag: Annotated[int, Field(ge=0, le=20)] = 1
    effect: Literal["controlling", "limiting", "masking"] = "controlling"


class WhamSettings(SettingsTable):
    correlation: Correlation = Field(
        default_factory=list, description='Of the errors in numbers at age: "age", "year" or both.'
    )
    decoupled: bool = Field(
        default=True, description="Whether recruits' errors stand apart from others'."
    )
    recruitment: Recruitment = Field(
        default="constant", description="What latent recruits vary about."
    )
    bias_correction: list[Literal["process", "observations"]] = Field(
        default_factory=list, description="The lognormal errors whose mean, not median, is 1."
    )
    compositions: Likelihood = Field(default="multinomial", description="Their likelihood.")
    compositions_of: dict[str, Likelihood] = Field(
        default_factory=dict, description="The fisheries and indices that have another."
    )
    natural_mortality: Literal["given", "constant", "by-age"] = Field(
        default="given",
        description="M is the data's, or is estimated as one number or one for each age.",
    )
    m_deviations: LatentDeviations | None = Field(default=None, description="A process in log M.")
    selectivity_deviations: dict[str, LatentDeviations] = Field(
        default_factory=dict, description="Processes, by a block's number or an index's name."
    )
    covariate: CovariateSettings | None = Field(
        default=None, description="How data.covariate acts on recruitment."
    )

    def check(
        self,
        numbers: NumbersForm,
        stock: Stock,
        series: tuple[SampledTotal, ...],
        curves: list[str],
        assumptions: list[Assumption],
    ) -> None:
        """`curves` are the numbers of the blocks in use, and the indices with their own curve."""
        usual = WhamSettings()
        idle = {
            "asap": tuple(type(self).model_fields),
            "fixed": ("correlation", "recruitment", "covariate", "decoupled"),
            "recruits": ("decoupled",),
        }
        for key in idle.get(numbers, ()):
            if getattr(self, key) != getattr(usual, key):
                raise SettingError(
                    f"{TABLE}.{key}",
                    f'it has no use with numbers = "{numbers}". Remove it, or set '
                    'catch_at_age.numbers = "all-ages".',
                )
        if stock.covariate is not None and self.covariate is None:
            assumptions.append(Assumption("The covariate is not used.", f"{TABLE}.covariate"))
        if numbers == "asap":
            return
        for one in series:
            if one.kind == "discards" and (one.total > 0).any():
                text = (
                    f"The dead discards of {one.name} are added to its landings, whose CVs and "
                    "sample sizes then hold for the sum. WHAM itself would leave them out."
                )
                assumptions.append(Assumption(text, "catch_at_age.numbers"))
        sampled = [one.name for one in series if one.kind != "discards"]
        for key, names in (("compositions_of", sampled), ("selectivity_deviations", curves)):
            for name in getattr(self, key).keys() - names:
                hint = f"{did_you_mean(name, names)} Choose from {', '.join(names)}."
                raise SettingError(f"{TABLE}.{key}.{name}", f"there is no such one.{hint}")
        self._check_correlations(numbers)
        self._check_recruitment(stock)
        text = (
            "The model is WHAM's. It has none of ASAP's emphases and penalties, of the phases and "
            "starts only those of selectivity, and an unweighted mean F."
        )
        assumptions.append(Assumption(text, "catch_at_age.numbers"))

    def _check_correlations(self, numbers: NumbersForm) -> None:
        if numbers == "recruits" and "age" in self.correlation:
            raise SettingError(f"{TABLE}.correlation", 'recruits have one age. Remove "age".')
        processes = {
            f"selectivity_deviations.{k}": v for k, v in self.selectivity_deviations.items()
        }
        for key, process in (processes | {"m_deviations": self.m_deviations}).items():
            if process and process.shared and "age" in process.correlation:
                problem = 'a shared deviation has no neighbours. Remove "age".'
                raise SettingError(f"{TABLE}.{key}.correlation", problem)

    def _check_recruitment(self, stock: Stock) -> None:
        if self.recruitment in ("beverton-holt", "ricker") and stock.ages[0] != 1:
            raise SettingError(
                f"{TABLE}.recruitment",
                'the curves need recruits of age 1. Choose "constant" or "random-walk".',
            )
        if self.covariate is None:
            return
        if stock.covariate is None:
            raise SettingError("data.covariate", "name a file of year, value and standard error.")
        if self.covariate.effect != "controlling" and self.recruitment != "beverton-holt":
            raise SettingError(
                f"{TABLE}.covariate.effect",
                f'it acts on the bend of a curve. Set {TABLE}.recruitment = "beverton-holt".',
            )
