"""ICES's reference points hold for years, so only another fit or `refpoints` replaces them."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from assess.errors import InputError
from assess.jobs.recording import basis
from assess.results.contents import FIT, SOURCE, Contents
from assess.results.folder import read_contents
from assess.source.loading import Source

REFPOINTS = "refpoints"
"""The command, and its section of the results."""
DOCUMENT = "reference_points"
_FILE = f"{DOCUMENT}.json"


def saved_points(contents: Contents) -> dict[str, Any] | None:
    return contents.document(DOCUMENT) if _FILE in contents else None


def keep_points(now: Contents, earlier: Contents, folder: Path | None, source: Source) -> None:
    """Carry over those of the same fit, also from results that a run from a model file replaces."""
    if _FILE not in earlier and folder and (folder / _FILE).is_file():
        with suppress(InputError):
            earlier = read_contents(folder)
    if _FILE not in earlier or _FILE in now:
        return
    if _is_same_fit(now, earlier) and basis.holds(earlier.sections[REFPOINTS], source):
        now.sections[REFPOINTS] = earlier.sections[REFPOINTS]
    else:
        text = f"The earlier {_FILE} is of another fit, or was edited. These results leave it out."
        warnings.warn(text, stacklevel=4)


def warn_if_outdated(contents: Contents, source: Source) -> None:
    saved, stated = saved_points(contents), source.settings.eqsim
    if saved is None or stated is None:
        return
    given = stated.model_dump(mode="json", exclude_none=True)
    if changed := [key for key, value in given.items() if saved["settings"].get(key) != value]:
        warnings.warn(
            f"{_FILE} stays as it was, although these keys of [eqsim] have changed: "
            f"{', '.join(changed)}. `assess refpoints` finds the points again.",
            stacklevel=4,
        )


def _is_same_fit(now: Contents, earlier: Contents) -> bool:
    if now.sections[SOURCE].depends != earlier.sections[SOURCE].depends:
        return False
    new, old = now.sections[FIT].about, earlier.sections[FIT].about
    thetas = np.array(new["theta"], float), np.array(old["theta"], float)
    is_alike = new["converged"] == old["converged"] and len(thetas[0]) == len(thetas[1])
    return is_alike and np.allclose(*thetas, rtol=0, atol=1e-4)
