"""The correlation of errors between the ages of a fleet and year."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from jax import Array
from jax import numpy as jnp

from assess.models.distributions import correlation
from assess.models.distributions.correlation import Conditional
from assess.models.equations import Values
from assess.models.state_space.declaring import Declarations, kind
from assess.models.state_space.slots import Slots

Span = tuple[int, int]
"""A first slot, and the one after the last."""

_KEY = "fleets.NAME.correlation"
_DISTANCE = kind("transfIRARdist", 0.05, "correlation distance to", _KEY, "correlation")
_FACTOR = kind("sigmaObsParUS", 0.0, "error correlation", _KEY, "correlation", "identity")


@dataclass(frozen=True)
class Correlations:
    is_autoregressive: bool
    unstructured: tuple[Span, ...]
    supplied: tuple[Span, ...]

    @classmethod
    def declared(cls, into: Declarations, slots: Slots) -> Self:
        distance = _distance_key(slots)
        if is_autoregressive := bool(distance.max() >= 0):
            into.add_keyed("log_distance", _DISTANCE, distance, slots.labels)
            chain = np.cumsum(distance < 0)
            into.constants["same_chain"] = chain[:, None] == chain
        spans = [_correlated(slots, f) for f in slots.fleets_with("correlation", "unstructured")]
        unstructured = tuple((first, end) for first, end in spans if end - first > 1)
        _declare_factors(into, slots, unstructured)
        return cls(is_autoregressive, unstructured, _declare_supplied(into, slots))

    def conditional(self, given: Values, seen: Array) -> Conditional | None:
        """Each error given the earlier ones that are seen; None if all are independent."""
        if not (self.is_autoregressive or self.unstructured or self.supplied):
            return None
        n = len(seen)
        errors = none = correlation.independent(n)
        if self.is_autoregressive:
            gaps = jnp.exp(given.log_distance[:n])
            errors = correlation.by_distance(gaps, given.same_chain[:n, :n], seen)
        for first, end in self.unstructured:
            own = correlation.by_factor(_factor(given, first), seen[first:end])
            errors = errors.with_block(first, own)
        for first, end in self.supplied:
            own = correlation.by_matrix(getattr(given, f"supplied_{first}"), seen[first:end])
            inside = (first <= np.arange(n)) & (np.arange(n) < end)
            errors = none.with_block(first, own).where(given.is_supplied[:n] * inside, errors)
        return errors

    def matrix(self, given: Values, n: int) -> Array:
        """The estimated correlations of the first `n` slots."""
        matrix = jnp.eye(n)
        if self.is_autoregressive:
            place, tri = jnp.cumsum(jnp.exp(given.log_distance[:n])), np.tri(n)
            matrix = given.same_chain[:n, :n] * jnp.exp(
                np.log(0.5) * (tri - tri.T) * (place[:, None] - place)
            )
        for first, end in self.unstructured:
            if end <= n:
                own = correlation.of_factor(_factor(given, first)) - np.eye(end - first)
                matrix += jnp.pad(own, (first, n - end))
        return matrix


def _factor(given: Values, first: int) -> Array:
    below = getattr(given, f"factor_{first}")
    return below + np.eye(len(below))


def _correlated(slots: Slots, fleet: str) -> Span:
    """The last slot of a logistic-normal fleet holds its total, whose error is independent."""
    first, end = slots.span(fleet)
    return first, end - (slots.settings.fleets[fleet].likelihood == "logistic-normal")


def _distance_key(slots: Slots) -> np.ndarray:
    """The key of the gap between each slot and the one before it in its fleet."""
    key, gaps = np.full(len(slots.labels), -1), slots.key("correlation_distance")
    for first, end in (_correlated(slots, fleet) for fleet in slots.stock.fleets):
        key[first + 1 : end] = gaps[first : end - 1]
    return key


def _declare_factors(into: Declarations, slots: Slots, spans: tuple[Span, ...]) -> None:
    count = 0
    for first, end in spans:
        key, labels = np.full((end - first,) * 2, -1), slots.labels[first:end]
        rows, columns = np.tril_indices(end - first, -1)
        key[rows, columns] = np.arange(len(rows))
        parameters = [
            replace(
                _FACTOR,
                name=f"{_FACTOR.name}_{count + k}",
                about=f"{_FACTOR.about}: {labels[i][0]}, ages {labels[j][1]} and {labels[i][1]}",
            )
            for k, (i, j) in enumerate(zip(rows, columns, strict=True))
        ]
        into.add(f"factor_{first}", key, parameters)
        count += len(parameters)


def _declare_supplied(into: Declarations, slots: Slots) -> tuple[Span, ...]:
    if (table := slots.stock.observation_matrices) is None:
        return ()
    spans, is_supplied, years = [], np.zeros(slots.shape, bool), slots.stock.years
    for fleet, rows in table.groupby("fleet", sort=False):
        if not slots.settings.fleets[fleet].takes_weights:
            continue
        first, end = slots.span(fleet)
        ages = [age for _, age in slots.labels[first:end]]
        matrices = np.tile(np.eye(len(ages)), (len(years), 1, 1))
        for year, cells in rows.groupby("year"):
            matrix = cells.pivot(index="age1", columns="age2", values="value").loc[ages, ages]
            sd = np.sqrt(np.diag(matrix))
            matrices[years.index(year)] = matrix / np.outer(sd, sd)
            is_supplied[years.index(year), first:end] = True
        into.data[f"supplied_{first}"] = matrices
        spans.append((first, end))
    into.data["is_supplied"] = is_supplied
    return tuple(spans)
