import pandas as pd
import pytest
from saved_runs import command, snapshot

import assess

VPA = "simulated-horse-mackerel"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["diagnose", "--only", "jiter"], "Did you mean jitter?"),
        (["diagnose", "--set", "profile.over=nothing"], "no parameter 'nothing'"),
        (["diagnose", "--set", "profile.values.M=[-1.0]"], "within the parameter's range"),
        (["diagnose", "--set", "selftest.from_year=2000"], "no departure is set"),
        (["selftest", "--replicates", 1], "--replicates 1"),
        (["selftest", "--set", "selftest.fleets=eggs"], "add selftest.catchability_trend"),
        (["selftest", "--truth", VPA, "--set", "selftest.states=drawn"], "the states are kept"),
    ],
)
def test_bad_settings_are_refused_before_any_refit(arguments, message, tmp_path):
    outcome = command(arguments[0], VPA, *arguments[1:], "--out", tmp_path / "out")
    assert outcome.status == 2 and message in outcome.err
    assert "Retrospective" not in outcome.err and not snapshot(tmp_path)


def test_a_diagnostic_is_kept_until_its_own_settings_change(tmp_path):
    first = command("diagnose", VPA, "--only", "jitter,leaveout", "--out", tmp_path)
    assert first.status == 0 and "Leave one out (not applicable): The only index" in first.out
    assert "Jitter (pass)" in command("fit", tmp_path, "--set", "hindcast.years=4").out
    changed = command("fit", tmp_path, "--set", "jitter.sd=1")
    assert "are removed: jitter." in changed.err and "Leave one out" in changed.out


def test_a_truth_with_another_m_biases_the_fit(tmp_path):
    truth = assess.fit(VPA, out=tmp_path / "truth", overrides=["data.natural_mortality=0.3"])
    before = snapshot(truth.folder)
    results = assess.selftest(VPA, truth=truth.folder, replicates=8, out=False)
    first = results.table("selftest_replicates").query("quantity == 'ssb'").iloc[0]
    assert first["truth"] == pytest.approx(truth.summary["estimate"].iloc[0])
    assert results.table("selftest").query("quantity == 'recruitment'")["bias"].median() < -0.3
    assert results.diagnostics[["title", "status"]].values.tolist() == [["Cross-test", "flag"]]
    assert snapshot(truth.folder) == before


def test_compare_gives_aic_only_for_the_same_observations(tmp_path):
    settings = {
        "base": [],
        "high-m": ["data.natural_mortality=0.3"],
        "shorter": ["data.last_year=2020"],
        "prior": ["parameters.f_year_2024.prior={median=0.2,cv=1.0}"],
    }
    runs = {k: assess.fit(VPA, out=tmp_path / k, overrides=v) for k, v in settings.items()}
    runs["base"] = assess.run(runs["base"].folder, peels=1, overrides=["draws=200"])
    folders, out = [results.folder for results in runs.values()], tmp_path / "comparison"
    for _ in range(2):
        outcome = command("compare", *folders, "--out", out)
        assert outcome.status == 0 and "AIC is compared only within a group" in outcome.err
    table = pd.read_csv(out / "comparison.csv", index_col="run")
    gap = runs["high-m"].fit["aic"] - runs["base"].fit["aic"]
    assert table["delta_aic"].dropna().diff().tolist()[1:] == [pytest.approx(gap)]
    assert table.loc["base", "abc"] == pytest.approx(runs["base"].advice["abc"])
    assert table.loc["base", "rho"] == pytest.approx(runs["base"].document("mohn")["ssb"])
    assert all(name in (out / "comparison.html").read_text(encoding="utf-8") for name in runs)

    for arguments in ([folders[0]], [folders[0]] * 2, [*folders, "--out", folders[0]]):
        assert command("compare", *arguments).status == 2
