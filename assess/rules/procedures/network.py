"""The procedure that estimates biomass with a small neural network, stored as JSON."""

import hashlib
import json
from functools import cached_property
from pathlib import Path
from typing import Annotated, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from pydantic import Field

from assess.advice.rule import Known
from assess.arrays import Numbers
from assess.rules.procedures.procedure import Fraction, Names, Procedure, Working
from assess.rules.procedures.series import Data, slope, smoothed
from assess.settings.advice import Amount, Positive

_LAYERS = (1, 2, 3)
_KEYS = (
    *(f"{end}_{moment}" for end in ("input", "output") for moment in ("mean", "sd")),
    *(f"{kind}{layer}" for layer in _LAYERS for kind in "Wb"),
)


def features(known: Known, lag: int, names: Names, first_year: int, omega: Numbers) -> Array:
    data = Data(known, lag)
    indices, seen = data.indices(names), data.surveyed(names)
    by_area = known.area_catches
    catches = data.catch[None] if by_area is None else data.cut(by_area, "catches")
    newest = (seen * np.arange(seen.shape[-1])).argmax(-1)[:, None]
    level = jnp.log(smoothed(indices, seen, newest, omega)[:, 0])
    mean = data.mean(indices, first_year, data.last)
    at = first_year - data.last + indices.shape[-1] - 1 + jnp.arange(6)
    early = jnp.where(at >= 0, indices.at[:, at].get(mode="fill", fill_value=np.nan), np.nan)
    taken = data.recent_mean(catches), data.mean(catches, first_year, data.last)
    return jnp.concatenate(
        [
            level,
            jnp.where(mean > 0, jnp.log(mean), level),
            slope(early[:, :4]),
            slope(early),
            *(jnp.log(jnp.maximum(1.0, catch)) for catch in taken),
            jnp.atleast_1d(data.last - first_year + 1.0),
        ]
    )


def log_biomass(network: dict[str, Numbers], x: Numbers) -> Array:
    x = (x - network["input_mean"]) / network["input_sd"]
    for layer in _LAYERS:
        x = x @ network[f"W{layer}"] + network[f"b{layer}"]
        x = x if layer == _LAYERS[-1] else jnp.maximum(x, 0.0)
    return network["output_mean"] + network["output_sd"] * x[..., 0]


class Neural(Procedure):
    """A harvest rate times the biomass that a trained network reads from indices and catches."""

    name: ClassVar[str] = "AI"
    network: str
    """The file that `assess train` wrote."""
    indices: Names
    first_year: int
    harvest_rate: Positive
    area: str = ""
    omega: Annotated[float, Field(gt=0, le=0.7)] = 0.15
    up: Amount = 0.25
    down: Fraction = 0.35
    dead_band: Fraction = 0.05

    def check(self) -> None:
        super().check()
        _ = self.weights

    @cached_property
    def weights(self) -> dict[str, np.ndarray]:
        try:
            networks = json.loads(Path(self.network).read_bytes())
            if self.area not in networks:
                raise self.bad("area", f"{self.network} has networks for {', '.join(networks)}.")
            found = networks[self.area]
            weights = {key: np.array(found[key], float) for key in _KEYS}
        except OSError as error:
            problem = f"{self.network} cannot be read ({error.strerror}). `assess train` writes it."
            raise self.bad("network", problem) from None
        except (json.JSONDecodeError, UnicodeError, KeyError, TypeError):
            raise self.bad("network", f"{self.network} is not a network's file.") from None
        now = {"indices": list(self.indices), "first_year": self.first_year}
        for key, value in (now | {"omega": self.omega, "lag": self.lag}).items():
            if found.get(key, value) != value:
                raise self.bad(key, f"the network was trained with {found[key]}.")
        return weights

    @property
    def digest(self) -> str:
        """Tells compiled programs apart when the file changes and its name does not."""
        return hashlib.sha256(b"".join(w.tobytes() for w in self.weights.values())).hexdigest()

    def __repr__(self) -> str:
        return f"Neural({self.settings}, {self.digest})"

    def __eq__(self, other: object) -> bool:
        return repr(self) == repr(other)

    def working(self, known: Known, data: Data) -> Working:
        x = features(known, self.lag, self.indices, self.first_year, self.omega)
        if len(x) != (n := len(self.weights["W1"])):
            raise self.bad("network", f"it takes {n} features, and these data give {len(x)}.")
        biomass = jnp.exp(log_biomass(self.weights, x))
        return Working(self.harvest_rate * biomass, biomass, self.up, self.down, self.dead_band)
