"""Draws as `posterior.nc`, and a posterior from NUTS taken up again from it."""

from typing import TYPE_CHECKING

import numpy as np

from assess import __version__
from assess.jobs.results import POSTERIOR
from assess.results.contents import Contents, Section
from assess.results.netcdf import netcdf_bytes, read_netcdf
from assess.source.loading import Source

if TYPE_CHECKING:
    import xarray as xr

    from assess.inference.fitting import Fit
    from assess.inference.nuts.sampling import Posterior

DRAWS = "draws"
"""The section that holds the file."""


def draws_section(
    groups: dict[str, "xr.Dataset"], source: Source, converged: bool, ofl: np.ndarray | None = None
) -> Section:
    import xarray as xr

    main = groups["posterior"].assign_attrs(
        name=source.stock.name,
        simulated=int(source.settings.simulated),
        converged=int(converged),
        inference_library="assess",
        inference_library_version=__version__,
    )
    if ofl is not None:
        main["ofl"] = ("chain", "draw"), np.reshape(ofl, (main.sizes["chain"], -1))
    named = {name: _escaped(group) for name, group in (groups | {"posterior": main}).items()}
    return Section({POSTERIOR: netcdf_bytes(xr.DataTree.from_dict(named))})


def saved_posterior(earlier: Contents, fit: "Fit") -> "Posterior | None":
    """The caller has checked that the earlier results are of this fit, sampled in the same way."""
    section = earlier.sections.get(DRAWS)
    if section is None or section.altered or any("/" in p.name for p in fit.model.parameters):
        return None
    from assess.inference.nuts.groups import from_groups

    groups = read_netcdf(section.files[POSTERIOR])
    return from_groups(fit, groups) if "sample_stats" in groups.children else None


def _escaped(group: "xr.Dataset") -> "xr.Dataset":
    """netCDF takes a slash for a path, but a parameter may be named after an index in kg/h."""
    return group.rename({n: str(n).replace("/", "%2F") for n in group.data_vars if "/" in str(n)})
