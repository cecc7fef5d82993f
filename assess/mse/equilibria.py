"""Reference points of an operating model."""

from dataclasses import replace

import numpy as np

from assess.advice import programs
from assess.inference.compiling import compiled
from assess.population.cohorts import Cohorts
from assess.population.interface import Population, ReferencePoints
from assess.population.per_recruit import PerRecruit
from assess.population.recruitment import RecruitmentProcess


def fitted_points(stock: Population) -> ReferencePoints:
    """As the advice has them."""
    if isinstance(stock, Cohorts):  # the program of `own_points` gives these too
        flat = RecruitmentProcess("beverton-holt", *np.zeros((3, len(stock.n))))
        return _both(stock.per_recruit, flat)[0]
    return programs.equilibria(stock, None).points


def own_points(per_recruit: PerRecruit, curve: RecruitmentProcess) -> ReferencePoints:
    """Where a stock that recruits by `curve` settles, at Fmsy or its proxy and without fishing."""
    return _both(replace(per_recruit, curve=per_recruit.curve and curve), curve)[1]


def _both(per_recruit: PerRecruit, curve: RecruitmentProcess) -> list[ReferencePoints]:
    def both(per_recruit: PerRecruit, curve: RecruitmentProcess) -> list[ReferencePoints]:
        advised = replace(per_recruit.reference_points(), others={})
        f = advised.fmsy
        at_spawning = replace(per_recruit, at_spawning=1.0)
        recruits, unfished = (curve.equilibrium(at_spawning.ssb(x)) for x in (f, 0 * f))
        bmsy, msy = recruits * per_recruit.ssb(f), recruits * per_recruit.catch(f)
        return [
            advised,
            ReferencePoints(f, bmsy, msy=msy, unfished=unfished * per_recruit.ssb(0 * f)),
        ]

    arguments = programs.on_host((per_recruit, curve))
    return programs.on_host(compiled(both, *arguments, name="points", optimise=False)(*arguments))
