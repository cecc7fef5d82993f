"""What the import contracts in pyproject.toml cannot say of the package's shape."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import assess
from assess.models.registry import FAMILIES
from assess.settings.data import TABLES
from assess.source.bundled import example_files

PACKAGE = Path(assess.__file__).parent
MODULES = sorted(PACKAGE.rglob("*.py"))
EXCUSED = {
    "production": "rules/limited/production.py",  # this method is a fit of that family
    "state-space": "models/production/",  # one of its forms has the same name
}


def test_no_folder_has_over_20_files():
    files = [p for p in PACKAGE.rglob("*") if p.is_file() and "__pycache__" not in p.parts]
    sizes = Counter(path.parent.relative_to(PACKAGE).as_posix() for path in files)
    assert {folder: n for folder, n in sizes.items() if n > 20} == {}


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_a_family_is_named_on_one_line_outside_its_folder(family):
    # A table of data may have the name of a family's table.
    quoted = family.name if family.table in TABLES else f"{family.name}|{family.table}"
    names = rf"""["']({quoted})["']|(models|settings)\.{family.table}\b"""
    own = f"models/{family.table}/"
    found = [
        name
        for path in MODULES
        if not (name := path.relative_to(PACKAGE).as_posix()).startswith(own)
        for line in path.read_text(encoding="utf-8").splitlines()
        if re.search(names, line) and not name.startswith(EXCUSED.get(family.name, own))
    ]
    assert found in ([], ["models/registry.py"])


def test_every_family_has_an_example_and_is_known_without_jax():
    assert {family.example for family in FAMILIES.values()} <= example_files().keys()
    code = "import sys, assess.source.loading; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=PACKAGE.parent).returncode == 0
