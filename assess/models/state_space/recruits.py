"""SAM's parameters `rec_pars` of each recruitment model, and their starting values."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jax import numpy as jnp

from assess.models.cohorts import curve_start
from assess.models.parameters import Parameter
from assess.models.state_space.declaring import Declarations, in_turn, span
from assess.models.state_space.settings import StateSpaceSettings
from assess.population.curves import CURVES
from assess.population.interface import Values
from assess.population.recruitment import RecruitmentProcess
from assess.stock import Stock

_NO_CURVE = (
    'The data show no bend in the curve. Set state_space.recruitment to "random-walk" or '
    '"constant".'
)
_KINK = (
    "A hockey stick's likelihood has a kink at each year's SSB. Fix rec_pars_1, the log of the "
    'break point, under [parameters], or set state_space.recruitment to "smooth-hockey-stick".'
)


class _Form(NamedTuple):
    about: tuple[str, ...]
    natural: Callable[..., tuple[Any, ...]]
    """From `rec_pars` to log a, log b and any shape."""
    start: Callable[[float, float], tuple[float, ...]]
    """From the log of a typical SSB and log a to `rec_pars`."""


def _with_shape(log_a: Values, log_b: Values, log_c: Values) -> tuple[Values, ...]:
    return log_a, log_b, jnp.exp(log_c)


_SLOPE, _BEND = "recruits per spawning biomass at the origin", "density dependence of recruitment"
_SHAPE, _SCALE = "shape of the stock-recruit curve", "scale of recruitment"
_BREAK = "SSB at the break of the stock-recruit curve"
_FORMS = {
    "random-walk": _Form((), lambda: (0.0, 0.0), lambda s, a: ()),
    "constant": _Form(("median recruitment",), lambda mean: (mean, 0.0), lambda s, a: (a,)),
    "autoregressive": _Form(
        ("median recruitment", "autocorrelation of recruitment"),
        lambda mean, x: (mean, 0.0, jnp.tanh(x / 2)),
        lambda s, a: (a, 1.0),
    ),
    "ricker": _Form((_SLOPE, _BEND), lambda a, b: (a, b), lambda s, a: (a, -s)),
    "beverton-holt": _Form((_SLOPE, _BEND), lambda a, b: (a, b), lambda s, a: (a, -s)),
    "hockey-stick": _Form(
        ("recruitment above the break", _BREAK),
        lambda level, b: (level - b, b),
        lambda s, a: (a + s, s),
    ),
    "smooth-hockey-stick": _Form(
        (_BREAK, f"half the {_SLOPE}", "smoothness of the break"),
        lambda b, a, c: _with_shape(a, b, c),
        lambda s, a: (s, a, s - 1),
    ),
    "power": _Form(
        (_SCALE, _SHAPE), lambda a, x: (a, 0.0, 1 / (1 + jnp.exp(-x))), lambda s, a: (a, 0.0)
    ),
    "depensatory-power": _Form(
        (_SCALE, _SHAPE), lambda a, x: (a, 0.0, jnp.exp(x) + 1.0001), lambda s, a: (a, -2.0)
    ),
    "shepherd": _Form((_SLOPE, _BREAK, _SHAPE), _with_shape, lambda s, a: (a, s, 0.0)),
    "hassell": _Form((_SLOPE, _BEND, _SHAPE), _with_shape, lambda s, a: (a, -s, 0.0)),
    "saila-lorda": _Form((_SCALE, _BEND, _SHAPE), _with_shape, lambda s, a: (a, -s, 0.0)),
    "sigmoidal-beverton-holt": _Form(
        (_SCALE, _BEND, _SHAPE), _with_shape, lambda s, a: (a, -s, 0.0)
    ),
}


def process_of(kind: str, parameters: Values, sd: Values) -> RecruitmentProcess:
    """`parameters` has `rec_pars` on its first axis."""
    log_a, log_b, *shape = _FORMS[kind].natural(*parameters)
    return RecruitmentProcess(kind, log_a, log_b, sd, *shape)


def declare(into: Declarations, stock: Stock, settings: StateSpaceSettings) -> None:
    kind, years = settings.recruitment, np.asarray(stock.years)
    if kind == "constant":
        block = np.searchsorted(sorted(settings.recruitment_breaks), years)
        means = [
            Parameter("rec_pars", 0.0, about=f"median recruitment, {span(years[block == k])}")
            for k in range(len(settings.recruitment_breaks) + 1)
        ]
        into.add("recruit_parameters", block[:, None], in_turn(means), by_year=True)
        return
    remedy = _KINK if kind == "hockey-stick" else _NO_CURVE * (kind in CURVES)
    each = [Parameter("rec_pars", 0.0, about=about, remedy=remedy) for about in _FORMS[kind].about]
    into.add_each("recruit_parameters", each)


def starting_values(kind: str, recruits: np.ndarray, ssb: np.ndarray) -> np.ndarray:
    """Years by `rec_pars`: a curve through these points that bends within their range."""
    form = _FORMS[kind]
    if kind in ("ricker", "beverton-holt"):
        return np.tile(curve_start(kind, recruits, ssb), (len(ssb), 1))
    typical, log_a = float(np.log(np.median(ssb))), np.log(recruits)
    if kind in CURVES:
        log_a -= process_of(kind, np.array(form.start(typical, 0.0)), 0.0).log_median(ssb)
    return np.array([form.start(typical, each) for each in np.asarray(log_a)])
