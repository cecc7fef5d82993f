"""A stock at the start of a year, draw by draw: all that advice and simulation know of a model."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any, ClassVar, NamedTuple, Protocol, Self, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from assess.arrays import ByAge, ByDraw, Noise, Numbers, Scalar
from assess.errors import SettingError
from assess.population.roots import Solved, first_root

Values = Any
"""A NumPy or JAX array."""

REPORTING_YEARS = 5
"""The recent years over which the reported share of the catch is taken."""


def namespace(*arrays: Numbers) -> Any:
    """JAX's functions if any of the arrays is JAX's, otherwise NumPy's, which compile nothing."""
    return jnp if any(isinstance(array, Array) for array in arrays) else np


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
class Record:
    """Subclasses are frozen dataclasses and JAX pytrees, with no decorator.

    A field that is not an array is declared with `field(metadata=STATIC)`.
    """

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_dataclass(dataclass(frozen=True, eq=False)(cls))


STATIC = {"static": True}


class Equilibrium(NamedTuple):
    f: Array
    biomass: Array
    catch: Array


class ReferencePoints(Record):
    """By draw. `fmsy` and `bmsy` may be proxies, and are 0 if the stock cannot replace itself."""

    fmsy: ByDraw
    bmsy: ByDraw
    _: KW_ONLY
    msy: ByDraw | None = None
    unfished: ByDraw | None = None
    """Equilibrium biomass with no fishing."""
    others: dict[str, ByDraw] = field(default_factory=dict)
    """Further points to report; infinite in the draws where one does not exist."""

    def status(self, biomass: ByDraw) -> Array:
        """B/Bmsy. A stock that cannot replace itself is below any target."""
        return jnp.where(self.bmsy > 0, biomass / self.bmsy, 0.0)


class Past(Protocol):
    """The assessed years up to the last catch."""

    def catch(self, f: ByDraw, /) -> Array:
        """The catch that F would have taken in each year, as draws by years."""


class Population(Record, ABC):
    """A subclass adds its state as fields, and the four abstract methods in JAX.

    Every F, catch and biomass is an array with one value for each draw. F is on the scale of the
    model's own summary: Fbar, or a harvest rate.
    """

    max_f: ClassVar[float] = 5.0
    """The cap on F when a catch is to be taken."""

    year: Scalar = field(kw_only=True)
    """The year at whose start the stock stands."""
    last_catch_year: Scalar = field(kw_only=True)
    """If this is `year`, that year keeps its fitted F, `last_f`."""
    last_f: ByDraw = field(kw_only=True)
    """The latest F, which continues unless another is stated."""
    last_catch_f: ByDraw | None = field(default=None, kw_only=True)
    """F in `last_catch_year`, if that is not `last_f`."""
    reported_share: ByDraw | None = field(default=None, kw_only=True)
    """Of the recent removals, where the model estimates a catch that is not reported."""
    past: Past | None = field(default=None, kw_only=True)
    """For the hindsight OFL. It is large: drop it before projecting."""

    @abstractmethod
    def catch(self, f: ByDraw, /) -> Array:
        """The weight that F takes this year."""

    @abstractmethod
    def biomass(self, f: ByDraw, /) -> Array:
        """This year's biomass as Bmsy measures it. Fishing may come before that moment."""

    @abstractmethod
    def advance(self, f: ByDraw, noise: Noise, /) -> Self:
        """The state a year on, given standard normal `noise` of draws by `n_noise`.

        Callers use `after`, which also keeps `year` and `last_f`.
        """

    @abstractmethod
    def reference_points(self) -> ReferencePoints: ...

    @property
    def n_noise(self) -> int:
        return 1

    @property
    def fmsy_label(self) -> str:
        return "Fmsy"

    @property
    def biomass_label(self) -> str:
        """What `biomass` measures, and when."""
        return "Biomass on 1 January"

    @property
    def bmsy_basis(self) -> str:
        """What Bmsy is, to complete "Bmsy is ..."."""
        return "the model's own estimate"

    @property
    def f_before_spawning(self) -> Scalar:
        """The share of the year's F that comes before `biomass` is measured."""
        return 0.0

    @property
    def landed_share_of_f(self) -> ByDraw:
        return 1.0

    def catch_by_fleet(self, f: ByDraw, /) -> dict[str, Array]:
        """Empty where the model has one fleet."""
        return {}

    def weighted_f(self, f: ByDraw, weights: ByAge, /) -> ByDraw:
        """The sum over ages of F times a weight."""
        raise SettingError("advice.f_weights", "this model has no F at age. Remove it.")

    def with_young_corrected(self) -> Self:
        """With the newest, least known year classes as a forecast takes them."""
        return self

    def scaled(self, factor: Scalar, /) -> "Population":
        """With this many times the fish. A subclass can override it, to spare later recruits."""
        shared = {f.name: getattr(self, f.name) for f in fields(Population)}
        return Scaled(self, factor, **shared)

    def details(self, f: ByDraw, /) -> dict[str, Array]:
        """Further quantities of this year, such as `recruitment`, `tsb` and `landings`."""
        return {}

    def curves(self, f: ByDraw, /) -> dict[str, Array]:
        """Equilibrium quantities, such as yield, for F of points by draws."""
        return {}

    def at_spr(self, ratio: float, /) -> Equilibrium:
        """The equilibrium, at mean recruitment, that keeps this share of spawners per recruit."""
        raise SettingError(
            "advice.rule", "it needs spawners per recruit, which this model lacks. Choose another."
        )

    def without_noise(self) -> Self:
        """With the reference points that hold when there is no process noise."""
        return self

    def after(self, f: ByDraw, noise: Noise, /) -> Self:
        """The stock at the start of next year. It can be the carry of `lax.scan`."""
        f = self.each(f)
        return replace(replace(self, last_f=f).advance(f, noise), year=self.year + 1)

    def f_for_catch(self, catch: ByDraw, /) -> Solved:
        return first_root(lambda f: catch - self.catch(f), self.each(self.max_f))

    def each(self, value: Numbers, /) -> Array:
        """A number, repeated for every draw."""
        return jnp.broadcast_to(jnp.asarray(value, float), jnp.shape(self.last_f))


class Scaled(Population):
    """A stock whose catches and biomass are, in every year, a multiple of another's."""

    stock: Population
    factor: Scalar

    @property
    def max_f(self) -> float:  # type: ignore[override]
        return self.stock.max_f

    @property
    def n_noise(self) -> int:
        return self.stock.n_noise

    @property
    def f_before_spawning(self) -> Numbers:
        return self.stock.f_before_spawning

    def catch(self, f: ByDraw, /) -> Array:
        return self.factor * self.stock.catch(f)

    def biomass(self, f: ByDraw, /) -> Array:
        return self.factor * self.stock.biomass(f)

    def details(self, f: ByDraw, /) -> dict[str, Array]:
        return {name: self.factor * values for name, values in self.stock.details(f).items()}

    def advance(self, f: ByDraw, noise: Noise, /) -> Self:
        return replace(self, stock=self.stock.after(f, noise))

    def reference_points(self) -> ReferencePoints:
        return self.stock.reference_points()

    def at_spr(self, ratio: float, /) -> Equilibrium:
        return self.stock.at_spr(ratio)
