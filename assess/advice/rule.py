"""A control rule: from what a manager knows to a catch."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, ClassVar, Self, dataclass_transform, get_type_hints

import jax.numpy as jnp
from jax import Array
from pydantic import ConfigDict, TypeAdapter, ValidationError

from assess.arrays import ByDraw, ByYear, ByYearAge, Noise, Numbers, Scalar
from assess.errors import Assumption, SettingError
from assess.population.interface import STATIC, Population, Record, ReferencePoints
from assess.settings.advice import AdviceSettings

_CHECKS = ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True)


class Assessment(Record):
    """What an assessment says of the year to be advised on. Arrays have one value a draw."""

    stock: Population
    """At the start of that year."""
    points: ReferencePoints
    last_biomass: ByDraw
    """In the year before, if the projection covers it; otherwise in this year at the last F."""
    noise: Noise
    """For a rule that looks a year further. In closed loop it is not the true stock's noise."""
    retro_sigma: Scalar | None = None
    """Of the errors in the peels' log OFL, for a rule that asks for it."""


class Known(Record):
    """What a manager knows. Whatever the caller cannot supply is None.

    Series end with the year before `year` and are NaN where unknown, so that their shapes can stay
    the same from one year of a closed loop to the next.
    """

    year: Scalar
    assessment: Assessment | None = None
    tacs: ByYear | None = None
    catches: ByYear | None = None
    indices: Numbers | None = None
    """Surveys by years."""
    index_names: tuple[str, ...] = field(default=(), metadata=STATIC, kw_only=True)
    surveyed: Numbers | None = field(default=None, kw_only=True)
    """Where `indices` has values, if all simulations share that: what follows from it is shared."""
    area_catches: Numbers | None = field(default=None, kw_only=True)
    """Areas by years. `catches` and `tacs` are those of the area being advised."""
    catch_at_age: ByYearAge | None = None
    """In numbers."""
    mean_lengths: ByYear | None = None
    """Of the fish caught that are longer than the input `Lc`, by year."""
    inputs: dict[str, Scalar] = field(default_factory=dict)
    """Life history and guesses, named as in the model file's [limited]. `status` is 0, 1 or 2."""
    cvs: dict[str, Scalar] = field(default_factory=dict)
    """Of the inputs, `catch` and `index`, where not the default."""
    years_in_use: Scalar = 0
    """Since the rule first gave advice. Some rules keep their targets from that year."""
    cycle: int = field(default=1, metadata=STATIC, kw_only=True)
    """The years from one decision to the next."""
    seed: Scalar = 0
    n_draws: int = field(default=0, metadata=STATIC)
    """For a rule that draws its inputs. With 0, each input is taken at its centre."""

    @property
    def assessed(self) -> Assessment:
        if self.assessment is None:
            raise SettingError("advice.rule", "it needs an assessment, and there is none.")
        return self.assessment

    @property
    def stock(self) -> Population:
        return self.assessed.stock

    @property
    def points(self) -> ReferencePoints:
        return self.assessed.points

    @property
    def ofl(self) -> Array:
        return self.stock.catch(self.points.fmsy)

    @property
    def biomass(self) -> Array:
        """In `year`, with the last F standing in for any fishing before spawning."""
        return self.stock.biomass(self.stock.last_f)

    @property
    def b_bmsy(self) -> Array:
        return self.points.status(self.biomass)


class Step(Record):
    """The catch after one stage of a rule."""

    label: str = field(metadata=STATIC)
    catch: ByDraw


class Response(Record):
    """How a rule responds to the stock's status, for its figure. The last point is the stock."""

    x_label: str = field(metadata=STATIC)
    y_label: str = field(metadata=STATIC)
    x: Numbers
    y: Numbers

    @staticmethod
    def of(
        function: Callable[[Array], Array], status: Array, top: float, x_label: str, y_label: str
    ) -> "Response":
        x = jnp.append(jnp.linspace(0.0, jnp.maximum(top, 1.1 * status), 201), status)
        return Response(x_label, y_label, x, function(x))


class Decision(Record):
    """A catch, and the working behind it."""

    catch: ByDraw
    _: KW_ONLY
    steps: tuple[Step, ...] = ()
    """The stages from the OFL to `catch`."""
    details: dict[str, Scalar] = field(default_factory=dict)
    """Single numbers to report, such as `pstar`."""
    ofl: ByDraw | None = None
    """By draw, where the policy's OFL is not the catch at Fmsy."""
    sigma: Scalar | None = None
    """Of the log OFL, where the policy takes it to be lognormal and not as the draws have it."""
    response: Response | None = None


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Rule(ABC):
    """Subclasses are frozen dataclasses of their settings, checked against their annotations.

    The docstring's first paragraph is the description that users see.
    """

    name: ClassVar[str]
    has_own_ofl: ClassVar[bool] = False
    """Whether its OFL is other than the catch at Fmsy."""
    corrects_bias: ClassVar[bool] = False
    """By default. A rule that promises a probability of overfishing cannot bear a biased stock."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    def __post_init__(self) -> None:
        hints = get_type_hints(type(self), include_extras=True)
        for key, value in self.settings.items():
            try:
                checked = TypeAdapter(hints[key], config=_CHECKS).validate_python(value)
            except ValidationError as error:
                reason = error.errors()[0]["msg"].replace("Input", "it", 1)
                raise self.bad(key, f"{value!r} is not allowed: {reason}.") from None
            object.__setattr__(self, key, checked)
        self.check()

    @abstractmethod
    def __call__(self, known: Known, /) -> Decision | ByDraw:
        """One catch; or one for each draw, whose median is then the advice."""

    @classmethod
    def from_settings(cls, given: Mapping[str, Any]) -> Self:
        """The rule with the settings that the user gave."""
        return cls(**given)

    def check(self) -> None:
        """Raise `self.bad(...)` for settings that do not go together."""
        return

    @classmethod
    def description(cls) -> str:
        return " ".join(inspect.cleandoc(cls.__doc__ or "").split("\n\n")[0].split())

    @property
    def settings(self) -> dict[str, Any]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}  # type: ignore[arg-type]

    @property
    def agreed(self) -> Mapping[str, float | str]:
        """Values of the advice settings `fmsy` and `blim` that this rule's settings state."""
        return {}

    def with_agreed(self, settings: AdviceSettings) -> Self:
        """With the agreed values that the advice's settings state."""
        return self

    @property
    def judged_against(self) -> float | None:
        """The biomass by which the policy judges status, if that is not Bmsy."""
        return None

    def spread_sentence(self, details: Mapping[str, float]) -> str:
        """A sentence on where the OFL's interval and the probabilities of overfishing come from."""
        return "The OFL's spread is that of the draws, and so is within the model."

    @property
    def needs_peel_errors(self) -> bool:
        return False

    @property
    def states_an_f(self) -> bool:
        """Whether it sets one F for all draws, which models of different kinds cannot share."""
        return False

    def basis(self, details: Mapping[str, float]) -> str:
        """A sentence on how the catch came about."""
        return self.description()

    def warnings(self, details: Mapping[str, float]) -> list[str]:
        """About one year's advice."""
        return []

    def data_warnings(self, known: Known) -> list[str]:
        """Warnings about the data that the rule read."""
        return []

    def assumptions(self) -> list[Assumption]:
        return []

    @staticmethod
    def bad(setting: str, problem: str) -> SettingError:
        return SettingError(f"advice.rule_settings.{setting}", problem)
