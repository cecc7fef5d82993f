"""Slips in a user's model that would otherwise pass unseen, or surface deep inside JAX."""

from collections import Counter
from typing import Any

import jax
import numpy as np

from assess.errors import InputError
from assess.inference.packing import Packed, Unpacked
from assess.io.text import did_you_mean, runs
from assess.models.distributions.normal import Distribution
from assess.models.equations import RandomEffects, StateSpace
from assess.models.interface import Model

_ENGINES_NAMES = ("state", "observed", "seen", "listed", "is_first", "in_years")


def check_structure(model: Model) -> None:
    _check_names(model)
    _check_arrays(model)
    packed = Packed(model)
    arrays = [packed.index.astype(float), packed.data]
    if isinstance(model.equations, StateSpace):
        arrays = [rows[0] for rows in (*arrays, np.asarray(model.states, float))]
    elif isinstance(model.equations, RandomEffects):
        arrays.append(np.asarray(model.states, float))

    def trace(constants: Any, parameters: Any, data: Any, *state: Any) -> None:
        given = {"state": state[0]} if state else {}
        _check_equations(model, Unpacked(packed.layouts, parameters, data, constants, **given))

    jax.eval_shape(trace, packed.constants, *arrays)


def _error(problem: str) -> InputError:
    return InputError(f"Your model: {problem}")


def _check_names(model: Model) -> None:
    names = [*(p.name for p in model.parameters), *model.data, *_ENGINES_NAMES]
    for name, n in Counter(names).items():
        if n > 1:
            raise _error(
                f"the name {name} is taken twice. Parameters and data each need their own, and "
                f"none may be {', '.join(_ENGINES_NAMES)}."
            )


def _check_arrays(model: Model) -> None:
    for parameter in model.parameters:
        if np.ndim(parameter.start) or not np.isfinite(parameter.start):
            raise _error(f"{parameter.name} starts at {parameter.start}. Give one finite number.")
    arrays = {f"data[{name!r}]": array for name, array in model.data.items()}
    arrays["`observations`"] = np.nan_to_num(model.observations.value)
    if isinstance(model.equations, StateSpace | RandomEffects):
        if model.states is None or np.ndim(model.states) != 2:
            kind = "StateSpace" if isinstance(model.equations, StateSpace) else "RandomEffects"
            raise _error(f"a {kind} needs starting `states`. Give an array of years by states.")
        arrays["`states`"] = model.states
    years = np.asarray(model.years)
    for name, array in arrays.items():
        if np.shape(array)[:1] != years.shape:
            raise _error(
                f"{name} has the shape {np.shape(array)}. Give it a row for each of the "
                f"{len(years)} years {runs(model.years)}."
            )
        is_finite = np.isfinite(np.asarray(array, float)).reshape(len(years), -1).all(axis=1)
        if not is_finite.all():
            raise _error(f"{name} is not finite in {runs(years[~is_finite])}. Fill those years.")


def _check_equations(model: Model, values: Unpacked) -> None:
    equations, observed = model.equations, values.observed.shape
    order = f"a column for each age of each fleet, in the order {model.observations.names}"
    if isinstance(equations, StateSpace):
        _check_shape("observe", equations.observe(values), observed, order)
        state = values.state.shape, "one value for each state"
        _check_shape("process", equations.process(values, *[values] * equations.lag), *state)
        if (first := equations.initial(values)) is not None:
            _check_shape("initial", first, *state)
    else:
        _check_shape("observe", equations.observe(values), observed, f"years first, and {order}")
    if isinstance(equations, RandomEffects):
        _check_shape("process", equations.process(values), values.state.shape, "years by states")
    # Without it, the check that the data determine the stock's size would pass by default.
    if model.size not in (series := equations.series(values)):
        raise _error(
            f"`size` is {model.size!r}, but `series` gives {', '.join(series) or 'nothing'}."
            f"{did_you_mean(model.size, series)} In a subclass of Model, set `size` to the series "
            "that measures the stock."
        )


def _check_shape(method: str, given: Distribution, wanted: tuple[int, ...], what: str) -> None:
    if not isinstance(given, Distribution):
        raise _error(f"`{method}` returns no distribution. Return Normal(mean, sd).")
    for part, shape in {"mean": given.fitted.shape, "sd": np.shape(given.sd)}.items():
        sizes = zip(reversed(shape), reversed(wanted), strict=False)
        if len(shape) > len(wanted) or any(n not in (1, m) for n, m in sizes):
            raise _error(
                f"the {part} from `{method}` has the shape {shape}. Make it {wanted}: {what}."
            )
