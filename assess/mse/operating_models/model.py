"""An operating model: the true stocks, their fishery, and what is known of their past."""

from dataclasses import dataclass

from assess.mse.operating_models.fishery import Fishery
from assess.mse.operating_models.interface import History, TrueStocks
from assess.mse.operating_models.refitting import Refitter
from assess.settings.advice import AdviceSettings


@dataclass(frozen=True, eq=False)
class OperatingModel:
    truth: TrueStocks
    fishery: Fishery
    history: History
    """Up to the year before the first TAC."""
    stocks: tuple[str, ...] = ("",)
    areas: tuple[str, ...] = ("",)
    refitter: Refitter | None = None
    warnings: tuple[str, ...] = ()
    advice: AdviceSettings | None = None
    """Of its fit, with the agreed values."""
