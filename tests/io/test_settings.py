"""The model file and --set: what they can say, and which one wins."""

from dataclasses import replace

import pytest
from numpy.testing import assert_array_equal

from assess.errors import InputError
from assess.models.state_space.settings import StateSpaceSettings
from assess.source.loading import load_source
from assess.stock import SummedCatch


def test_set_wins_over_the_model_file_which_wins_over_sams_configuration(sam):
    sam.write("model.toml", "[state_space]\nfbar_ages = [1, 2]\nf_correlation = 'independent'\n")
    model = sam.load(
        "state_space.fbar_ages=[1,1]", "state_space.fbar_ages=[1,3]"
    ).settings.family_settings
    assert model.fbar_ages == (1, 3)
    assert model.f_correlation == "independent"
    assert model.f_states == [0, 1, 1]


def test_a_table_may_be_a_number_a_list_a_column_or_a_file(sam):
    sam.write("ogives.csv", "age,old,new\n1,0,0.1\n2,0.5,0.6\n3,1,0.9\n")
    sam.write(
        "../runs/low_m.toml",
        """[data]
        folder = "../cod"
        natural_mortality = 0.15
        stock_weight = [1, 2, 3]
        maturity = { file = "ogives.csv", column = "new" }
        landed_fraction = "mo.dat"
        f_before_spawning = false
        """,
    )
    stock = load_source(sam.path.parent / "runs" / "low_m.toml").stock
    assert stock.name == "low_m"
    assert_array_equal(stock.natural_mortality, [[0.15] * 3] * 5)
    assert_array_equal(stock.stock_weight, [[1, 2, 3]] * 5)
    assert_array_equal(stock.maturity, [[0.1, 0.6, 0.9]] * 5)
    assert_array_equal(stock.landed_fraction.loc[2004], [0, 0.5, 1])
    assert_array_equal(stock.f_before_spawning, [[0] * 3] * 5)


def test_chosen_years_cut_every_table_and_its_weights(sam, clean):
    stock = sam.load("data.first_year=2002", "data.last_year=2004").stock
    assert stock.years == range(2002, 2005)
    assert_array_equal(stock.catch_at_age, clean.stock.catch_at_age.to_numpy()[1:])
    assert_array_equal(stock.natural_mortality[1], [0.2, 0.3, 0.4])
    assert list(stock.observation_weights.fleet) == ["Été Q3", "Eggs"]


@pytest.mark.parametrize(
    ("argument", "key", "expected"),
    [
        ("name=2024", "name", "2024"),
        ("name=Cod, north", "name", "Cod, north"),
        ("retro.peels = 3", "retro/peels", 3),
        ("state_space.recruitment=ricker", "state_space/recruitment", "ricker"),
        ('state_space.recruitment="ricker"', "state_space/recruitment", "ricker"),
        ("state_space.fbar_ages=1,2", "state_space/fbar_ages", (1, 2)),
        ("state_space.f_correlation=default", "state_space/f_correlation", "autoregressive"),
        ("state_space.fleets.Eggs.variance=0", "state_space/fleets/Eggs/variance", [0]),
        ("state_space.fleets.Été Q3.variance=[4,5]", "state_space/fleets/Été Q3/variance", [4, 5]),
        ("parameters.logSdLogN_1.fixed=false", "parameters/logSdLogN_1/start", -2.5),
        ("data.natural_mortality=0.3,0.2,0.1", "data/natural_mortality", [0.3, 0.2, 0.1]),
    ],
)
def test_set_reads_values_as_a_shell_passes_them(sam, argument, key, expected):
    value = sam.load(argument).settings.model_dump()
    for part in key.split("/"):
        value = value[part]
    assert value == expected


def test_a_file_given_with_set_may_be_in_the_working_folder(sam, tmp_path, monkeypatch):
    (tmp_path / "m.csv").write_text("age,value\n1,0.9\n2,0.8\n3,0.7\n")
    monkeypatch.chdir(tmp_path)
    stock = sam.load("data.natural_mortality=m.csv").stock
    assert_array_equal(stock.natural_mortality.loc[2003], [0.9, 0.8, 0.7])


@pytest.mark.parametrize(
    ("argument", "told"),
    [
        ("seed", "write key=value"),
        ("retro.peel=3", "Did you mean peels?"),
        ("retro.peel=default", "Did you mean peels?"),
        ("retro.peels=many", "Give a whole number"),
        ("data.natural_mortality=nan", "will not do"),
        ("data.natural_mortality=0,2", "could be one number or several"),
        ("advice.interim_catch=25,000", "could be one number or several"),
        ("data.maturity=2", "from 0 to 1"),
        ("data.first_year=2050", "no year is left"),
    ],
)
def test_a_bad_override_is_quoted_with_its_remedy(sam, argument, told):
    message = sam.refusal(argument)
    assert message.startswith(f"--set {argument}: ")
    assert told in message


def test_an_age_that_is_neither_caught_nor_weighed_has_no_mean_catch_weight_of_its_own():
    stock = load_source("simulated-cod").stock
    older = {name: stock.table(name).iloc[:, 1:] for name in ("catch_at_age", "catch_weight")}
    settings = StateSpaceSettings(biology={"catch_weight": {}})
    assert settings.resolved(stock, []).biology["catch_weight"].mean == [0, 1, 2, 3, 4, 5, 6]
    resolved = settings.resolved(replace(stock, **older), [])
    assert resolved.biology["catch_weight"].mean == [0, 0, 1, 2, 3, 4, 5]


def test_a_fished_age_that_only_a_sum_of_fleets_has_is_refused():
    stock = load_source("simulated-cod").stock
    (whole,), names = stock.catch_fleets, ("catch_1", "catch_2")
    older = whole.catch_at_age.iloc[5:, 1:]
    stock = replace(
        stock,
        split_catch=tuple(replace(whole, name=name, catch_at_age=older) for name in names),
        summed_catches=(SummedCatch("sum", whole.catch_at_age.iloc[:5], names),),
    )
    with pytest.raises(InputError, match=r"only sum has catches at ages \[1\]"):
        StateSpaceSettings(f_states=[[0] * 7, [1] * 7]).resolved(stock, [])
