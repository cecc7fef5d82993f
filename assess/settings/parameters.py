"""Starting values, fixed values and priors: the table [parameters]."""

from typing import Annotated

from pydantic import Field

from assess.settings.section import SettingsTable

ShapeAndRate = tuple[
    Annotated[float, Field(ge=1e-6, le=1e6)], Annotated[float, Field(gt=0, le=1e12)]
]


class BetaSettings(SettingsTable):
    mean: Annotated[float, Field(gt=0, lt=1)]
    cv: Annotated[float, Field(ge=1e-3, le=1e6)]


class PriorSettings(SettingsTable):
    """On the natural scale: a median with a CV or an sd, or else one of the other keys."""

    median: float | None = None
    cv: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    sd: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    """On the scale of estimation: for a positive parameter, of its logarithm."""
    range: tuple[float, float] | None = None
    """Two standard deviations either side of the median: about 95 %."""
    gamma: ShapeAndRate | None = None
    precision_gamma: ShapeAndRate | None = None
    """Of 1 / sd^2, for a standard deviation."""
    beta: BetaSettings | None = None
    uniform: tuple[float, float] | None = None


class ParameterSettings(SettingsTable):
    """One parameter. `start` is scaled as in `parameters.csv`."""

    start: float | None = None
    fixed: bool = False
    prior: PriorSettings | None = None
