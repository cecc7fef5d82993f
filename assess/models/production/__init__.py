"""Surplus-production models: a stock without ages, from its catches and biomass indices."""

from collections.abc import Mapping

from assess.errors import SettingError
from assess.models.family import Family, with_scaled_errors
from assess.models.production.settings import AGE_ADVICE, ProductionSettings
from assess.stock import Stock, Survey


class _Production(Family):
    def with_sd_factor(
        self,
        stock: Stock,
        index: Survey,
        factors: Mapping[str, float],
        settings: ProductionSettings,
        parameters: object,
    ) -> Stock:
        if settings.form == "spict":
            raise SettingError(
                "",
                "the spict form estimates the sd of each index, which would undo any factor. "
                "Remove this key.",
            )
        stock = with_scaled_errors(stock, index, factors[index.name])
        if not settings.use_se:
            problem = "the standard errors are not used. Set production.use_se = true."
            raise SettingError("", problem)
        return stock


FAMILY = _Production(
    "production",
    ProductionSettings,
    needs=("catch_total", "surveys"),
    default_for=("total catches",),
    example="simulated-production",
    idle_advice=AGE_ADVICE,
)
