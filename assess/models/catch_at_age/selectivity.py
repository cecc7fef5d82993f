"""The three forms of selectivity, as logarithms, before any division by a peak."""

import numpy as np
from jax import Array
from jax import numpy as jnp
from jax.nn import log_sigmoid

from assess.models.catch_at_age.fleet_settings import Form


def log_curve(form: Form, values: Array, n_ages: int) -> Array:
    """`values` has the curve's natural parameters on its last axis, which becomes that of ages."""
    if form == "at-age":
        return jnp.log(values)
    ages = np.arange(1, n_ages + 1)
    rising = log_sigmoid((ages - values[..., 0:1]) / values[..., 1:2])
    if form == "logistic":
        return rising
    return rising + log_sigmoid((values[..., 2:3] - ages) / values[..., 3:4])
