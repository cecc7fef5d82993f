"""The production model that the settings name."""

from assess.models.production.annual_model import observation_error, state_space
from assess.models.production.base import ProductionModel
from assess.models.production.continuous_model import spict
from assess.models.production.settings import ProductionSettings
from assess.stock import Stock


def build(stock: Stock, settings: ProductionSettings) -> ProductionModel:
    if settings.form == "spict":
        return spict(stock, settings)
    return (state_space if settings.form == "state-space" else observation_error)(stock, settings)
