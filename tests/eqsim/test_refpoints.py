"""`assess refpoints`, as a user runs it."""

import json

import pytest
from saved_runs import command

import assess
from assess.settings.eqsim import EqsimSettings

QUICK = {"eqsim.blim": "bloss", "eqsim.replicates": 50, "eqsim.years": 60, "eqsim.f_step": 0.05}
FILE = "reference_points.json"


@pytest.fixture(scope="module")
def found():
    return assess.refpoints("simulated-cod", out=False, overrides=QUICK)


def test_the_points_rest_on_the_fits_own_ssb(found):
    points, summary = found.document("reference_points"), found.summary
    ssb = summary[(summary["quantity"] == "ssb") & (summary["year"] <= points["last_year"])]
    assert points["blim"] == pytest.approx(ssb["estimate"].min())
    assert points["f_lower"] < points["fmsy"] <= points["f_upper"] <= points["fpa"]
    assert found.folder is None and points["simulated"]


def test_saved_points_are_reused_and_a_change_is_told(found):
    steps = []
    again = assess.refpoints(found, out=False, progress=lambda step, *_: steps.append(step))
    assert "Run A" not in steps
    assert again.document("reference_points") == found.document("reference_points")
    with pytest.warns(UserWarning, match="found again. FMSY was"):
        other = assess.refpoints(found, out=False, seed=2)
    assert other.document("reference_points")["b5"] != found.document("reference_points")["b5"]


def test_the_points_outlive_other_settings_but_not_another_fit(found, tmp_path):
    folder = assess.fit(found, out=tmp_path / "cod").folder
    saved = (folder / FILE).read_bytes()
    changed = {"advice.spr_percent": 30, "seed": 5, "eqsim.fcv": 0.3}
    with pytest.warns(UserWarning, match="stays as it was.*fcv"):
        assess.fit(folder, overrides=changed)
    assert (folder / FILE).read_bytes() == saved
    assess.fit("simulated-cod", out=folder, overrides={"advice.spr_percent": 35})
    assert (folder / FILE).read_bytes() == saved
    with pytest.warns(UserWarning, match="of another fit"):
        assess.fit("simulated-cod", out=folder, overrides={"data.natural_mortality": 0.3})
    assert not (folder / FILE).exists()
    assert saved in [path.read_bytes() for path in folder.glob(f"previous/*/{FILE}")]


def test_the_advice_reads_the_points_and_keeps_them(found, tmp_path):
    points = found.document("reference_points")
    (tmp_path / FILE).write_text(json.dumps(points))
    keys = {"advice.reference_points": str(tmp_path / FILE), "draws": 100}
    advised = found.advise(rule="ices-msy", overrides=keys)
    assert advised.advice["reference_points"]["fmsy"]["median"] == pytest.approx(points["fmsy"])
    assert advised.document("reference_points") == points


def test_without_blim_the_candidates_are_shown(found):
    bloss = found.document("reference_points")["blim"]
    with pytest.raises(assess.InputError, match=f"eqsim.blim.*lowest SSB, {bloss:,.0f}"):
        assess.refpoints(found, out=False, overrides={"eqsim.blim": None})


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("biology_years", [2005, 2099]),
        ("selectivity_years", [2015, 2010]),
        ("excluded_ssb_years", [[1800, 1801]]),
        ("bpa", 10),
        ("msy_btrigger", 10),
        ("curves", ["ricker", "ricker"]),
        ("years_kept", 200),
        ("f_step", 0.5),
        ("autocorrelation", 1.5),
    ],
)
def test_bad_input_is_refused_by_name_before_the_fit(key, value):
    overrides = {"eqsim.blim": 1000, f"eqsim.{key}": value}
    with pytest.raises(assess.InputError, match=f"eqsim.{key}"):
        assess.refpoints("simulated-cod", out=False, overrides=overrides, progress=pytest.fail)


def test_a_model_without_ages_is_refused():
    with pytest.raises(assess.InputError, match="with ages"):
        assess.refpoints("simulated-production", out=False, overrides=QUICK)


@pytest.mark.slow
@pytest.mark.parametrize("example", ["simulated-horse-mackerel", "simulated-mackerel"])
def test_every_family_with_ages_gives_points(example):
    results = assess.refpoints(example, out=False, overrides=QUICK)
    points, summary = results.document("reference_points"), results.summary
    ssb = summary[(summary["quantity"] == "ssb") & (summary["year"] <= points["last_year"])]
    assert points["blim"] == pytest.approx(ssb["estimate"].min())
    assert points["fmsy_unconstrained"] > points["f_lower_unconstrained"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["north_sea_cod", "north_sea_herring", "northeast_arctic_haddock"])
def test_the_command_agrees_with_msy(reference, tmp_path, name):
    case = reference / "ices_reference_points" / name
    given = json.loads((case / "settings.json").read_text()) | {"replicates": 1000}
    keys = [key for key in EqsimSettings.model_fields if given.get(key) is not None]
    words = [word for key in keys for word in ("--set", f"eqsim.{key}={json.dumps(given[key])}")]
    status, _, err = command("refpoints", reference / "sam" / name, "--out", tmp_path, *words)
    assert status == 0, err
    found = json.loads((tmp_path / FILE).read_text())
    for key, expected in json.loads((case / "expected.json").read_text())["monte_carlo"].items():
        assert found[key] == pytest.approx(expected["mean"], abs=expected["tolerance"]), key
