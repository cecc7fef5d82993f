"""The fitted stock-recruit curve, which the report draws through the estimated pairs."""

import numpy as np
import pandas as pd

from assess.exhibit import RECRUIT_CURVE, Exhibit
from assess.models.interface import Estimates
from assess.population.recruitment import RecruitmentProcess


def recruit_curve(process: RecruitmentProcess, estimates: Estimates, centre: str) -> Exhibit:
    largest = estimates.summary.query("quantity == 'ssb'")["estimate"].max()
    ssb = np.linspace(1e-6, 1.05, 85) * largest
    with np.errstate(all="ignore"):
        table = pd.DataFrame({"ssb": ssb, "recruitment": np.exp(process.log_median(ssb))})
    caption = f"The fitted {process.kind} curve gives the {centre} of recruitment at each SSB."
    return Exhibit(RECRUIT_CURVE, "results", "The stock-recruit curve", caption, table)
