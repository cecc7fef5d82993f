"""The covariance of a weighted least-squares fit, corrected for its degrees of freedom."""

import numpy as np

from assess.inference.objective import Objective, Point
from assess.inference.optimiser import positive_definite
from assess.models.interface import ErrorGroup
from assess.models.parameters import Z_95


def corrected_covariance(
    objective: Objective, point: Point, covariance: np.ndarray, groups: list[ErrorGroup]
) -> np.ndarray:
    """A maximum-likelihood sd is too small, since the fit has followed the errors that it measures.

    Each group of observations loses its share of the parameters, which is its leverage. Its part
    of the covariance then grows by observations over degrees of freedom, and again by as much as
    Student's t is wider than the normal at 95 %.
    """
    from scipy.special import stdtrit  # slow to import, and few models need it

    parameters, varies = objective.model.parameters, np.diag(covariance) > 0
    means = varies & np.array([p.role != "sd" for p in parameters])
    among = np.ix_(means, means)
    hessian = objective.hessian(point, means)[among]
    inverse, corrected = np.linalg.inv(hessian), covariance.copy()
    for group in groups:
        if not varies[group.sd]:
            continue
        # Halving a group's variance adds its information once more.
        theta = point.theta.copy()
        theta[group.sd] -= np.log(2) / 2
        information = objective.hessian(Point(theta), means)[among] - hessian
        freedom = max(group.n_observations - group.n_solved - np.trace(inverse @ information), 1.0)
        inflation = group.n_observations / freedom * (stdtrit(freedom, 0.975) / Z_95) ** 2
        corrected[among] += (inflation - 1) * inverse @ positive_definite(information, 0) @ inverse
    return corrected
