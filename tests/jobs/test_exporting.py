"""The ICES table, files for SAM, and the report of a check."""

import io
import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from saved_runs import command, snapshot

import assess
from assess.io.formats.ices import summary_table
from assess.source.loading import load_source


def test_the_ices_table_holds_the_estimates_and_the_reported_catch(cod):
    status, out, _ = command("export", cod, "--format", "ices")
    table, results = pd.read_csv(io.StringIO(out)).set_index("year"), assess.open_results(cod)
    assert status == 0 and table["simulated"].all()
    for quantity in ("recruitment", "ssb", "tsb", "fbar"):
        rows = results.summary[results.summary["quantity"] == quantity]
        columns = [quantity, f"{quantity}_low", f"{quantity}_high"]
        assert_allclose(table.loc[rows["year"], columns], rows[["estimate", "low", "high"]])
    data = results.table("data/catch_at_age").merge(results.table("data/catch_weight"))
    caught = (data["catch_at_age"] * data["catch_weight"]).groupby(data["year"])
    caught = caught.agg(lambda year: year.sum(skipna=False))
    assert_allclose(table.loc[caught.index, "catch"], caught)


def test_discards_are_those_of_the_file(reference):
    stock = load_source(reference / "asap/POLLOCK_ASAP.dat").stock
    (row,) = summary_table(pd.DataFrame({"year": [2016], "quantity": ""}), stock).itertuples()
    assert (row.catch, row.landings, row.discards) == pytest.approx((3676, 3676 - 742, 742))


def test_a_file_is_replaced_only_by_force(cod, tmp_path):
    (path := tmp_path / "table.csv").write_text("mine")
    assert command("export", cod, "--format", "ices", "--out", path).status == 2
    assert path.read_text() == "mine"
    table = assess.export_ices(cod, out=path, force=True)
    pd.testing.assert_frame_equal(pd.read_csv(path), table)


def test_the_table_of_a_failed_fit_is_marked(failed):
    status, out, _ = command("export", failed, "--format", "ices")
    assert status == 3 and not pd.read_csv(io.StringIO(out))["converged"].any()


def test_files_for_sam_hold_the_same_catches(tmp_path):
    assert command("export", "simulated-cod", "--format", "sam", "--out", tmp_path).status == 0
    before, after = (assess.check(source) for source in ("simulated-cod", tmp_path))
    assert after["catch_numbers_total"] == before["catch_numbers_total"]
    assert "model.cfg" in after["files"]


def test_limited_advice_from_a_fits_results_is_that_of_its_source(failed):
    first, second, third = (
        assess.limited(source, out=False, rules="AvC,Islope1,YPR_CC").table("limited")
        for source in ("atlantic-mackerel", failed, assess.open_results(failed))
    )
    assert first["median"].notna().sum() >= 2
    pd.testing.assert_frame_equal(first, second)
    pd.testing.assert_frame_equal(first, third)


def test_a_check_never_replaces_a_fit(copy):
    before = snapshot(copy)
    status, _, err = command("check", "simulated-cod", "--out", copy)
    assert (status, snapshot(copy)) == (2, before) and "holds a fit" in err


def test_a_check_shows_fleets_and_tags(reference):
    _, out, _ = command("check", reference / "sam/western_baltic_herring", "--json")
    understood = json.loads(out)
    assert [fleet["name"] for fleet in understood["catch_fleets"]][:2] == ["catch_1", "catch_2"]
    assert understood["summed_catches"][0]["members"][0] == "catch_1"
    mackerel = reference / "sam/northeast_atlantic_mackerel"
    assert f"Tags: {len(pd.read_csv(mackerel / 'tags.csv'))} rows" in command("check", mackerel).out
