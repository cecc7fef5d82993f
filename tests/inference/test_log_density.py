import jax
import pytest
from numpy.testing import assert_allclose

from assess.inference.fitting import fit_model
from assess.inference.log_density import log_density
from assess.modelling import Prior
from tests.inference.test_direct import line
from tests.inference.test_laplace import MODEL


def test_the_states_of_the_fit_are_the_mode_of_the_traced_density():
    model = MODEL.with_prior("log_q", Prior(0.3, 0.5))
    fit = fit_model(model.starting_at({model.parameters[0].name: -1.0}, fixed=True))
    density = log_density(fit)
    assert density.names == tuple(p.name for p in model.parameters[1:])
    value, slope = jax.jit(jax.value_and_grad(density, 1))(density.parameters, density.states)
    assert value == pytest.approx(-fit.joint_nll)
    assert_allclose(slope, 0, atol=1e-6)
    with pytest.raises(TypeError, match="latent states"):
        density(density.parameters)


def test_without_states_the_optimum_is_its_mode():
    fit = fit_model(line().with_prior("slope", Prior(0.0, 0.1)))
    density = log_density(fit)
    value, slope = jax.jit(jax.value_and_grad(density))(density.parameters)
    assert value == pytest.approx(-fit.nll)
    assert_allclose(slope, 0, atol=1e-4)
