"""Settings of the surplus-production models."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field

from assess.errors import Assumption, SettingError
from assess.settings.section import FamilySettings, SettingsTable
from assess.stock import NO_AGE, Stock

Form = Literal["observation-error", "state-space", "spict"]
Positive = Annotated[float, Field(gt=0)]
Shape = Literal["schaefer", "fox", "pella-tomlinson"] | Annotated[float, Field(ge=0.05, le=50)]

AGE_ADVICE = (
    "reference",
    "spr_percent",
    "stock_recruit",
    "fitted_curve",
    "reference_recruitment_years",
    "average_years",
    "selectivity_years",
    "per_recruit",
    "yield_of",
    "ssb_at",
    "recruitment",
    "recruitment_years",
    "recruitment_hinge",
    "replace_recruits",
    "base_year",
    "f_weights",
    "survival_m",
)
"""The keys of [advice] that mean nothing without ages."""

_FEWEST_VALUES = 5
_SPICT_STEPS = 16
_STATUS_LABELS = {"depletion": "B/K", "b_bmsy": "B/Bmsy", "f_fmsy": "F/Fmsy"}
_MEYER_MILLAR_LARGEST_K = 1000
_PRESETS = {
    "observation-error": ("none",),
    "state-space": ("jabba", "meyer-millar", "none"),
    "spict": ("spict", "none"),
}
"""For each form, its default first."""


class StatusPrior(SettingsTable):
    """Lognormal. Biomass is that of 1 January."""

    quantity: Literal["depletion", "b_bmsy", "f_fmsy"]
    year: int
    median: Annotated[float, Field(ge=1e-3, le=20)]
    cv: Annotated[float, Field(ge=1e-3, le=1e6)]

    @property
    def label(self) -> str:
        return f"{_STATUS_LABELS[self.quantity]} in {self.year}"


class ProductionSettings(FamilySettings):
    form: Form | None = Field(
        default=None,
        description="Errors in the indices alone, also in the stock, or also in the catch.",
    )
    priors: Literal["none", "jabba", "meyer-millar", "spict"] | None = Field(
        default=None,
        description="A named set of priors; those under [parameters] replace them one by one.",
    )
    shape: Shape | None = Field(
        default=None,
        description="The production curve. A number fixes n; pella-tomlinson estimates it.",
    )
    bmsy_share: Annotated[float, Field(ge=0.05, le=0.9)] | None = Field(
        default=None, description="Or the shape as Bmsy/K."
    )
    initial_depletion: Literal["estimated"] | Annotated[Positive, Field(le=3)] | None = Field(
        default=None, description="The first year's biomass as a share of K."
    )
    use_se: bool | None = Field(
        default=None, description="Whether to use the indices' standard errors."
    )
    index_sd: Literal["shared", "separate"] | None = Field(
        default=None, description="Whether the indices have one estimated sd, or one each."
    )
    minimum_sd: Annotated[float, Field(ge=0, le=3)] | None = Field(
        default=None,
        description="A fixed sd whose square adds to the variance of every index value.",
    )
    scale_indices: bool | None = Field(
        default=None,
        description="State-space: divide each index by its mean, which changes only q.",
    )
    q_prior: Literal["log-uniform", "uniform"] | None = Field(
        default=None,
        description="JABBA's priors: flat in log q, or in q, which favours a small stock.",
    )
    catch_sd: Annotated[float, Field(ge=0, le=1)] | None = Field(
        default=None,
        description="State-space: the sd of log true catch about the reported; 0 is exact.",
    )
    process_error_from: int | None = Field(
        default=None, description="State-space: before this year the process error is all but off."
    )
    depletion_bounds: tuple[Positive, Positive] | Literal[False] | None = Field(
        default=None, description="State-space: soft bounds on B/K, such as [0.02, 1.3]."
    )
    reference_points: Literal["stochastic", "deterministic"] | None = Field(
        default=None, description="SPiCT: whether MSY, Bmsy and Fmsy allow for the process noise."
    )
    steps_per_year: Annotated[int, Field(ge=1, le=64)] | None = Field(
        default=None, description="SPiCT: the Euler steps in a year."
    )
    shared_q: tuple[tuple[str, ...], ...] | None = Field(
        default=None, description='Groups of indices that have one q, such as [["a", "b"]].'
    )
    status_prior: StatusPrior | None = Field(
        default=None, description="A prior on B/K, B/Bmsy or F/Fmsy in one year."
    )

    def resolved(self, stock: Stock, assumptions: list[Assumption]) -> Self:
        form = self.form or "state-space"
        priors = self.priors or _PRESETS[form][0]
        if priors not in _PRESETS[form]:
            home = next(other for other, presets in _PRESETS.items() if priors in presets)
            raise _refuse("priors", f'these belong to another form. Set form = "{home}".')
        if self.shape is not None and self.bmsy_share is not None:
            raise _refuse("bmsy_share", "shape is also given. Keep one of the two.")
        defaults = {"form": form, "priors": priors} | self._defaults(form, priors, stock)
        for key, value in self:
            if value is not None and key not in (
                *defaults,
                "bmsy_share",
                "shared_q",
                "status_prior",
            ):
                owner = f'priors = "{priors}"' if key == "q_prior" else f"the {form} form"
                raise _refuse(key, f"it has no use with {owner}. Remove it.")
        filled = {key: value for key, value in defaults.items() if getattr(self, key) is None}
        settings = self.model_copy(update=filled)
        settings._check(stock)
        assumptions += [
            Assumption(text, f"production.{key}")
            for key, value in filled.items()
            if (text := _wording(key, value, settings, stock))
        ]
        assumptions += _left_out(settings, stock)
        if status := self.status_prior:
            text = f"{status.label} has a prior of median {status.median:g} and CV {status.cv:g}."
            assumptions.append(Assumption(text, "production.status_prior"))
        return settings

    @property
    def steps(self) -> int:
        return self.steps_per_year or _SPICT_STEPS

    def rounds_to_next_year(self, timing: float) -> bool:
        """Whether 1 January is the nearest of the points that the spict form has in a year."""
        return self.form == "spict" and timing * self.steps + 0.5 >= self.steps

    def last_index_year(self, stock: Stock, timing: float) -> int:
        """A later index would depend on a catch that is not known."""
        last = int(stock.table("catch_total").index[-1])
        if self.form == "spict":
            return last + (not self.rounds_to_next_year(timing))
        return last + (timing == 0)

    def indices(self, stock: Stock) -> list[int]:
        """The positions of the surveys that the model can use."""
        return [
            i
            for i, s in enumerate(stock.surveys)
            if not s.has_ages
            and s.values.loc[: self.last_index_year(stock, s.timing)].notna().any(axis=None)
        ]

    def _defaults(self, form: Form, priors: str, stock: Stock) -> dict[str, Any]:
        is_jabba = priors == "jabba"
        use_se = priors != "meyer-millar" if self.use_se is None else self.use_se
        defaults: dict[str, Any] = {"use_se": use_se}
        if self.bmsy_share is None:
            defaults["shape"] = "pella-tomlinson" if form == "spict" else "schaefer"
        if form == "spict":
            return defaults | {
                "initial_depletion": "estimated",
                "reference_points": "stochastic",
                "steps_per_year": _SPICT_STEPS,
            }
        has_se = use_se and any(survey.se is not None for survey in stock.surveys)
        defaults |= {
            "initial_depletion": "estimated" if is_jabba else 1.0,
            "index_sd": "separate" if form == "state-space" else "shared",
            "minimum_sd": (0.001 if has_se else 0.1) if is_jabba else 0.0,
        }
        if form == "state-space":
            defaults |= {
                "scale_indices": is_jabba,
                "catch_sd": 0.1 if is_jabba else 0.0,
                "process_error_from": int(stock.table("catch_total").index[0]),
                # The curvature leaps at a bound, where a search can then find no optimum.
                "depletion_bounds": (0.02, 1.3) if self.priors == "jabba" else False,
            }
        if is_jabba:  # only who asks for JABBA gets its pull towards a small stock
            defaults["q_prior"] = "uniform" if self.priors else "log-uniform"
        return defaults

    def _check(self, stock: Stock) -> None:
        catch = stock.table("catch_total")[NO_AGE]
        surveys = [stock.surveys[i] for i in self.indices(stock)]
        n_values = sum(
            s.values[NO_AGE].loc[: self.last_index_year(stock, s.timing)].count() for s in surveys
        )
        if min(n_values, len(catch)) < _FEWEST_VALUES:
            raise SettingError(
                "model",
                f"a production model needs at least {_FEWEST_VALUES} years of catch and "
                f"{_FEWEST_VALUES} values of a biomass index without ages, within those years. "
                f"These data have {len(catch)} and {n_values}.",
            )
        if stock.observation_weights is not None:
            raise SettingError(
                "data.observation_weights",
                "a production model does not use them. Give the index a column se, and set this "
                "to false.",
            )
        if self.form == "spict":
            if self.initial_depletion != "estimated":
                raise _refuse(
                    "initial_depletion",
                    "the spict form always estimates it. Give a prior instead, such as "
                    "parameters.psi.prior = { median = 0.8, cv = 0.2 }.",
                )
            for s in surveys:
                if self.use_se and s.se is not None and (s.se == 0).any(axis=None):
                    raise _refuse(
                        "use_se",
                        f"{s.name} has an se of 0, by which the spict form would multiply its sd. "
                        "Correct it, or set this to false.",
                    )
        self._check_shared_q([survey.name for survey in surveys])
        self._check_status_prior(stock)
        if self.process_error_from is not None and self.process_error_from not in catch.index:
            raise _refuse(
                "process_error_from", f"give a year from {catch.index[0]} to {catch.index[-1]}."
            )
        if self.depletion_bounds and self.depletion_bounds[0] >= self.depletion_bounds[1]:
            raise _refuse("depletion_bounds", "give the lower bound first, then a higher one.")
        if self.priors == "meyer-millar" and catch.max() >= _MEYER_MILLAR_LARGEST_K / 2:
            raise _refuse(
                "priors",
                f"these are for albacore in thousands of tonnes, and keep K below "
                f"{_MEYER_MILLAR_LARGEST_K}, but the catch reaches {catch.max():g}. "
                'Choose "jabba", or state your own priors under [parameters].',
            )

    def _check_shared_q(self, indices: list[str]) -> None:
        groups = self.shared_q or ()
        named = [name for group in groups for name in group]
        for name in named:
            if name not in indices:
                choices = ", ".join(indices)
                raise _refuse("shared_q", f"the model has no index {name!r}. It has {choices}.")
            if named.count(name) > 1:
                raise _refuse("shared_q", f"{name} is named twice. Put it in one group only.")
        if any(len(group) < 2 for group in groups):
            raise _refuse("shared_q", "a group needs two indices or more. Leave out the others.")

    def _check_status_prior(self, stock: Stock) -> None:
        if (status := self.status_prior) is None:
            return
        catch, is_f = stock.table("catch_total")[NO_AGE], status.quantity == "f_fmsy"
        first, last = catch.index[0], catch.index[-1] if is_f else catch.index[-1] + 1
        if not first <= status.year <= last:
            raise _refuse("status_prior.year", f"give a year from {first} to {last}.")
        if is_f and catch[status.year] == 0:
            raise _refuse(
                "status_prior.year", f"there is no catch in {status.year}. Choose another year."
            )


def _refuse(key: str, problem: str) -> SettingError:
    return SettingError(f"production.{key}", problem)


def _wording(key: str, value: Any, settings: ProductionSettings, stock: Stock) -> str | None:
    """A default in a sentence, or None where it changes nothing."""
    several = len(settings.indices(stock)) > 1
    has_se = any(survey.se is not None for survey in stock.surveys)
    match key, value:
        case "form", _:
            return "The stock's growth varies from year to year about its production curve."
        case "priors", "jabba":
            return "The priors are JABBA's defaults, which know nothing of this species."
        case "priors", "spict":
            return "SPiCT's default priors hold the shape and the ratios of the error sds."
        case "shape", "schaefer":
            return "The production curve is Schaefer's: Bmsy is half of K."
        case "shape", _:
            return "The shape of the production curve is estimated."
        case "initial_depletion", "estimated" if settings.priors == "jabba":
            return "The first year's biomass is estimated, with a prior on its share of K."
        case "initial_depletion", "estimated":
            return "The first year's biomass is estimated, as a share of K."
        case "initial_depletion", _:
            return "The stock was unfished, at K, when the catches begin."
        case "use_se", True if has_se and settings.form == "spict":
            return "Each se, over the mean for its index, multiplies that index's estimated sd."
        case "use_se", True if has_se:
            return "Each se is of the log index, and its square adds to the estimated variance."
        case "use_se", False if has_se:
            return "The indices' standard errors are not used."
        case "index_sd", "shared" if several:
            return "The indices share one estimated sd."
        case "index_sd", "separate" if several:
            return "Each index has its own estimated sd."
        case "minimum_sd", _ if value:
            return f"Every index value has a further, fixed error of sd {value:g}."
        case "scale_indices", True if settings.shared_q:
            return "The indices of each q are divided by their joint mean, to which q then refers."
        case "scale_indices", True:
            return "Each index is divided by its mean, and its q refers to the result."
        case "q_prior", "uniform":
            return "The prior on each q is uniform, as in JABBA, which favours a small stock."
        case "q_prior", _:
            return "The prior on each q is flat in log q; JABBA's own is uniform in q."
        case "catch_sd", _ if value:
            return f"The true catch is lognormal about the reported one, with sd {value:g}."
        case "depletion_bounds", (low, high):
            return f"B/K is penalised outside {low:g} to {high:g}."
        case "reference_points", _:
            return "MSY, Bmsy and Fmsy allow for the process noise."
    return None


def _left_out(settings: ProductionSettings, stock: Stock) -> list[Assumption]:
    texts = []
    for survey in stock.surveys:
        last = settings.last_index_year(stock, survey.timing)
        if survey.has_ages:
            texts.append(f"{survey.name} has ages, and is left out: the model needs biomass.")
        elif survey.values.loc[last + 1 :].notna().any(axis=None):
            texts.append(f"{survey.name} is left out after {last}: the catches end too soon.")
        if settings.rounds_to_next_year(survey.timing):
            texts.append(f"{survey.name} is taken, and shown, on 1 January of the following year.")
    if settings.form == "spict" and (stock.table("catch_total") == 0).any(axis=None):
        texts.append("The spict form takes a catch of zero as missing.")
    return [Assumption(text) for text in texts]
