"""The files of VPA, FLR and TAF users are found, and where two could be meant the user is asked."""

import pytest
from numpy.testing import assert_allclose

from assess.io.assembly.folder import DataFolder
from assess.io.assembly.landings import reported_landings
from assess.io.text import Reading
from assess.settings.data import DataSettings
from assess.source.loading import load_source

WORDS = {"cn": "canum", "cw": "weca", "sw": "west", "nm": "natmor", "mo": "matprop", "pf": "fprop"}
TOTALS = "Tonnes\n1 1\n2001 2004\n1 3\n5\n10\n20\n-1\n40\n"
LANDED = "Landed\n1 2\n2001 2004\n1 3\n1\n600.25 830 95\n0 0 120.3\n99 1045.125 NA\n15300 77 88\n"


def rename(folder, pattern, words=WORDS, survey="fleet"):
    for old, word in (words | {"survey": survey}).items():
        folder.move(f"{old}.dat", pattern(word))
    return [pattern(word) for word in words.values()]


def write_index(folder, names, file="index.txt"):
    folder.write(file, "\n".join(["Côte cod", " 1", *names, ""]))


@pytest.fixture
def unnamed(sam):
    """Files whose names say nothing, in the order of an index file."""
    words = {stem: f"{n}" for n, stem in enumerate(WORDS, start=2)}
    sam.write("f1.dat", TOTALS)
    return ["f1.dat", *rename(sam, "f{}.dat".format, words, "9"), "******"]


@pytest.mark.parametrize(
    "pattern",
    ["{}.txt", "{}", "{}.LOW", "cod-{}.txt", "cod7a{}.dat", "data/{}.txt", "boot/data/in/{}.txt"],
)
@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_vpa_names_are_found_among_strays(sam, clean, assert_same_source, pattern, case):
    rename(sam, lambda word: pattern.format(case(word)))
    for stray in ("canum.png", "weca.R", "west_raw.txt", "northwest.txt", "natmor.notes"):
        sam.write(stray, "not an input")
    assert_same_source(sam.load(), clean)


def test_a_taf_project_is_read_from_its_inputs(sam, clean, assert_same_source):
    for path in list(sam.path.glob("*.dat")):
        sam.move(path.name, f"bootstrap/data/sam_data/{path.name}")
    sam.move("model.cfg", "bootstrap/data/sam_config/model.cfg")
    sam.write("data/maturity.csv", "Year,1,2,3\n2001,9,9,9\n")
    assert_same_source(sam.load(), clean)


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("cn.dat", "canum.txt", "catch_at_age"),
        ("nm.dat", "NATMOR.TXT", "natural_mortality"),
        ("survey.dat", "fleet.txt", "surveys"),
    ],
)
def test_two_files_for_one_table_are_both_named(sam, clean, assert_same_stock, old, new, key):
    sam.write(new, sam.read(old))
    assert all(word in sam.refusal() for word in (old, new, "could each be meant", f"data.{key}"))
    assert_same_stock(sam.load(f"data.{key}={new}").stock, clean.stock)


def test_of_two_stocks_in_a_folder_the_catch_file_chooses(sam):
    for path in list(sam.path.glob("*.dat")):
        sam.write(f"west_{path.name}", sam.read(path.name))
        sam.move(path.name, f"east_{path.name}")
    sam.edit("west_nm.dat", "0.1", "0.9")
    assert "east_cn.dat and west_cn.dat could each be meant" in sam.refusal()
    assert sam.load("data.catch_at_age=west_cn.dat").stock.natural_mortality.loc[2001, 1] == 0.9


def test_a_missing_files_near_names_are_offered(sam):
    rename(sam, "{}.txt".format)
    sam.write("canum-reported.txt", sam.read("canum.txt"))
    sam.move("canum.txt", "canum-inflated.txt")
    assert "choose from canum-inflated.txt, canum-reported.txt" in sam.refusal()


@pytest.mark.parametrize(
    "change",
    [
        lambda names: names,
        lambda names: names[1:],
        lambda names: [*names, "******", "******", "f9.dat"],
        lambda names: [rf"C:\My stocks\cod\{name.upper()}" for name in names[:-1]],
        lambda names: [f"/home/cod/{name}   ! a note" for name in names[:-1]],
    ],
    ids=["whole", "no landings", "with surveys", "from Windows", "with notes"],
)
def test_an_index_file_names_the_files_by_their_place(
    sam, unnamed, clean, assert_same_source, change
):
    write_index(sam, change(unnamed), "cod.idx")
    assert_same_source(sam.load(), clean)
    assert "those that cod.idx lists, f2.dat as canum, f3.dat as weca" in sam.notes().lower()
    assert "cod.idx" in sam.load().checksums


def test_an_index_file_may_be_the_source(sam, unnamed, clean, assert_same_stock):
    write_index(sam, unnamed, "cod.idx")
    sam.write("other.dat", sam.read("f5.dat").replace("0.1", "0.9"))
    write_index(sam, [name.replace("f5", "other") for name in unnamed], "high.idx")
    assert "cod.idx and high.idx could each be meant" in sam.refusal()
    assert_same_stock(load_source(sam.path / "cod.idx").stock, clean.stock)
    assert load_source(sam.path / "high.idx").stock.natural_mortality.loc[2001, 1] == 0.9


def test_an_index_that_skips_a_file_is_read_by_names_and_codes(sam, clean, assert_same_source):
    names = rename(sam, "{}.txt".format)
    sam.move("matprop.txt", "ogive.txt")
    write_index(sam, [n.replace("matprop", "ogive") for n in names if n != "natmor.txt"])
    assert_same_source(sam.load(), clean)


def test_files_that_all_carry_one_code_go_by_their_place(sam, unnamed, clean, assert_same_source):
    for code in range(3, 8):
        sam.edit(f"f{code}.dat", f"\n1 {code}\n", "\n1 2\n")
    sam.edit("f1.dat", "1 1", "1 2")
    write_index(sam, unnamed)
    assert_same_source(sam.load(), clean)
    write_index(sam, ["absent.dat", *unnamed[2:]])
    assert "unclear whether the list starts with the total landings" in sam.refusal()


def test_a_place_that_the_files_code_contradicts_is_not_guessed(sam, unnamed):
    write_index(sam, [name for name in unnamed if name != "f5.dat"])
    assert "line 7: by its place f6.dat is the natmor file, but its line 2" in sam.refusal()


def test_a_listed_file_that_is_absent_takes_no_default(sam, unnamed):
    write_index(sam, unnamed)
    (sam.path / "f7.dat").unlink()
    assert "index.txt, line 9: there is no file f7.dat" in sam.refusal()


def test_a_found_index_must_agree_with_the_names_and_a_given_one_wins(sam):
    names = rename(sam, "{}.txt".format)
    sam.write("m2.txt", sam.read("natmor.txt").replace("0.1", "0.9"))
    write_index(sam, [name.replace("natmor", "m2") for name in names])
    assert "m2.txt and natmor.txt could each be meant" in sam.refusal()
    for choice, m in [("index.txt", 0.9), ("false", 0.1)]:
        assert sam.load(f"data.index_file={choice}").stock.natural_mortality.loc[2001, 1] == m


def test_flrs_landings_are_the_catch_unless_there_are_discards(sam, clean, assert_same_source):
    rename(sam, "cod-{}.txt".format, WORDS | {"cn": "LANUM", "cw": "WELAND"}, "TUNE")
    assert_same_source(sam.load(), clean)
    sam.write("cod-DISNUM.txt", LANDED)
    assert "landed and discarded, but none caught" in sam.refusal()


def test_numbers_landed_give_the_landed_fraction(sam):
    sam.write("lf.dat", LANDED)
    assert 'set data.landed_numbers = "lf.dat"' in sam.refusal()
    shares = [[0.5, 1, 1], [0, 1, 1], [0.1, 1, 1], [1, 0.1, 1]]
    assert_allclose(sam.load("data.landed_numbers=lf.dat").stock.landed_fraction, shares)
    sam.move("lf.dat", "lanum.txt")
    assert_allclose(sam.load().stock.landed_fraction, shares)
    sam.edit("lanum.txt", "830", "900")
    assert "line 6: 900 are landed in 2001 at age 2, of 830 caught" in sam.refusal()


@pytest.mark.parametrize("name", ["la.dat", "CATON.LOW", "landings.txt"])
def test_reported_landings_are_found_but_never_stop_a_run(sam, name):
    def read():
        return reported_landings(DataSettings(), DataFolder(sam.path), reading)

    reading = Reading()
    sam.write(name, TOTALS)
    assert read().values[-1].dropna().to_dict() == {2001: 10, 2002: 20, 2004: 40}
    sam.edit(name, "40", "x")
    assert read() is None
    assert "not checked against reported landings" in reading.assumptions[0].text


SHORT = {stem: stem for stem in WORDS}


@pytest.mark.parametrize("catch", [{}, {"cn": "ln", "cw": "lw"}], ids=["catch", "landings"])
def test_a_prefix_may_be_joined_to_the_names(sam, clean, assert_same_source, catch):
    for stem in ("cn", "cw"):  # another fleet's files, whose prefix no stock weights share
        sam.write(f"cod7adis{stem}.dat", sam.read(f"{stem}.dat").replace("830", "1"))
    rename(sam, "cod7a{}.dat".format, SHORT | catch, "tun")
    assert_same_source(sam.load(), clean)
    assert "not read: cod7adiscn.dat, cod7adiscw.dat" in sam.notes()


def test_files_with_unknown_names_go_by_their_codes_unless_two_agree(
    sam, unnamed, clean, assert_same_source
):
    assert_same_source(sam.load(), clean)
    assert "f5.dat as natmor" in sam.notes()
    sam.write("f8.dat", sam.read("f5.dat"))
    assert "The folder holds f1.dat, f2.dat" in sam.refusal()


@pytest.mark.parametrize("listed", [False, True])
def test_flrs_tables_of_na_count_as_absent(sam, clean, assert_same_source, listed):
    names = rename(sam, "cod-{}.txt".format, WORDS | {"cn": "LANUM", "cw": "WELAND"}, "TUNE")
    names += ["******"]
    for word, code in {"DISNUM": 22, "CANUM": 25, "WECA": 26}.items():
        sam.write(f"cod-{word}.txt", f"x\n1 {code}\n2001 2004\n1 3\n1\n" + "NA NA NA\n" * 4)
        names += [f"cod-{word}.txt"]
    write_index(sam, names, "cod-INDEX.txt")
    assert_same_source(sam.load(*["data.index_file=cod-INDEX.txt"] * listed), clean)


def test_total_landings_go_by_their_place_whatever_their_code(
    sam, unnamed, clean, assert_same_source
):
    sam.edit("f1.dat", "1 1", "1 22")
    write_index(sam, unnamed)
    assert_same_source(sam.load(), clean)
    assert "f1.dat has one number a year" in sam.notes()


def test_files_that_look_like_inputs_and_are_not_read_are_named(tidy):
    tidy.write("survey2.csv", tidy.read("surveys.csv"))
    tidy.write("model.toml.txt", "[data]\nnatural_mortality = 0.3\n")
    tidy.write("readme.txt", "Data of the working group")
    assert "These files are not read: survey2.csv." in tidy.notes()
    assert any("model.toml.txt is not read" in warning for warning in tidy.load().warnings)
