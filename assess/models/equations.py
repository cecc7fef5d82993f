"""A model's mathematics: pure JAX functions of parameters, data and latent states.

An instance holds only what changes the *structure* of the functions, and is a frozen dataclass:
its `repr` names its compiled programs in the cache. Everything else reaches it as `Values`.
"""

from abc import ABC, abstractmethod
from typing import Protocol

from jax import Array
from jax.typing import ArrayLike

from assess.models.distributions.normal import Distribution


class Values(Protocol):
    """Parameters, keys, data and constants as attributes, under the names the model gave them.

    The engine adds `observed` (0 where there is no value), the masks `seen` and `listed`, and any
    latent `state`, with `is_first` to mark the first year. All are floats.
    """

    def __getattr__(self, name: str) -> Array: ...


class Equations(ABC):
    f_acts_before: bool = True
    """Whether a survey finds fewer fish for the fishing earlier in its year."""

    @abstractmethod
    def observe(self, values: Values, /) -> Distribution:
        """The distribution of the observations. It must be finite in unobserved cells too."""

    @abstractmethod
    def series(self, values: Values, /) -> dict[str, Array]:
        """Positive quantities by year, reported with intervals. NaN is left out."""

    def derived(self, values: Values, /) -> dict[str, Array]:
        """Positive single numbers, such as MSY. A `StateSpace` reports those of its last year."""
        return {}

    def at_age(self, values: Values, /) -> dict[str, Array]:
        """Quantities by year and age, such as `n` and `f`."""
        return {}

    def penalty(self, values: Values, /) -> ArrayLike:
        """Any further negative log density, such as a prior on a function of parameters."""
        return 0.0

    def tilt(self, year: Values, /) -> ArrayLike:
        """A term that moves the mode and curvature of the Laplace approximation, and nothing else.

        It stands for nuisance states that could be integrated out exactly, but that a peer puts
        through the approximation.
        """
        return 0.0


class Direct(Equations):
    """The equations of a model without latent states.

    Each method sees all years at once, years first. Its arrays may be longer than the model's
    years, whose rows come first. A peel that masks the later years, and so keeps every shape,
    compiles nothing.
    """


class RandomEffects(Equations):
    """Latent states by year, any of which may bear on any year. Each method sees all years at once.

    The time grows as the cube of the number of states, so prefer a `StateSpace` where it serves.
    As in `Direct`, its arrays and states may be longer than the model's years, provided that no
    year depends on a later one.
    """

    @abstractmethod
    def process(self, values: Values, /) -> Distribution:
        """The distribution of `values.state`, years by states, each given those before it."""


class StateSpace(Equations):
    """The equations of a model with latent states. Each method sees one year."""

    @property
    def lag(self) -> int:
        """How many earlier years `process` is given."""
        return 1

    @abstractmethod
    def process(self, year: Values, last: Values, /, *earlier: Values) -> Distribution:
        """The distribution of `year.state`. The first year stands in for those before it."""

    def initial(self, year: Values, /) -> Distribution | None:
        """The distribution of the first year's state. None is flat."""
        return None

    def computed(self, given: Array, /) -> Array:
        """A vector that is too costly to find year by year, from a row of `Model.computed_from`.

        `process` and `initial`, and they alone, read it through keys that are `computed`.
        """
        raise NotImplementedError
