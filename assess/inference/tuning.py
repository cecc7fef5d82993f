"""Settings that follow from a first fit, such as the weights of compositions."""

from assess.errors import InputError
from assess.inference.building import build_model
from assess.inference.fitting import fit_model
from assess.source.model_file import ModelFile
from assess.stock import Stock


def tuned(stock: Stock, settings: ModelFile) -> ModelFile:
    """Found once, from the user's data, so that peels, profiles and simulations share them."""
    model = build_model(stock, settings)
    if (tune := model.tuning()) is None:
        return settings
    first = fit_model(model)
    if not first.converged:
        raise InputError(
            f"The fit before reweighting failed, so it gives no weights. {first.faults[0]}"
        )
    return settings.model_copy(update={settings.family.table: tune(first.estimates)})
