"""A production fit's tables, read by name."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess.models.interface import Estimates, Model
from assess.models.parameters import Parameter
from assess.models.production.settings import ProductionSettings


@dataclass(frozen=True, eq=False)
class Fitted:
    model: Model
    settings: ProductionSettings
    estimates: Estimates

    def derived(self, name: str) -> pd.Series:
        """Its estimate, low and high."""
        return self.estimates.derived.set_index("quantity").loc[name]

    def series(self, name: str) -> pd.DataFrame:
        summary = self.estimates.summary
        return summary[summary["quantity"] == name].set_index("year")

    def free(self, name: str) -> Parameter | None:
        return next((p for p in self.model.parameters if p.name == name and not p.fixed), None)

    def se(self, name: str) -> float:
        return float(self.estimates.parameters.set_index("name").loc[name, "se"])

    def natural(self, name: str) -> float:
        """A key that holds one logarithm, whether it is estimated or not."""
        key = self.model.keys[name]
        estimates = self.estimates.parameters["estimate"].to_numpy(float)
        with np.errstate(over="ignore"):
            return float(np.exp(estimates[key.index[0]] if key.index[0] >= 0 else key.otherwise))

    @property
    def indices(self) -> pd.DataFrame:
        """Observed logarithms, as years by indices."""
        return self.by_index("observed")

    def by_index(self, column: str) -> pd.DataFrame:
        rows = self.estimates.fitted
        rows = rows[rows["fleet"].isin(self.model.observations.indices)]
        return rows.pivot(index="year", columns="fleet", values=column).astype(float)
