import os
from pathlib import Path

import pytest
from hypothesis import settings

from assess import process

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

process.tune()
os.environ.setdefault("MPLBACKEND", "agg")  # on a desktop, pyplot would open windows

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep compiled programs out of the user's cache, but share them between test workers."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    os.environ.setdefault("ASSESS_CACHE_DIR", str(shared / "compiled"))


@pytest.fixture(scope="module", autouse=True)
def own_code_as_it_is_now():
    """The commands do this at each call. A test of the engine alone would otherwise be handed the
    programs of an earlier test, with whatever constants that test had patched."""
    process.renew_own_code()


@pytest.fixture(autouse=True)
def private_rules(monkeypatch):
    """A user's rule stays registered until the process ends, so later tests would see it."""
    from assess.rules import registry  # imports JAX, which must come after `process.tune`

    monkeypatch.setattr(registry, "_rules", dict(registry._rules))


@pytest.fixture(scope="session")
def reference():
    if not REFERENCE.is_dir():
        missing = "the peers' reference data (../shared/reference) are not here"
        if os.environ.get("ASSESS_REQUIRE_REFERENCE"):
            pytest.fail(f"{missing}, and ASSESS_REQUIRE_REFERENCE is set", pytrace=False)
        pytest.skip(missing)
    return REFERENCE
