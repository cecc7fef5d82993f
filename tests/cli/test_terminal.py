from assess.cli.terminal import say_table


def test_a_narrow_console_cuts_no_digit_and_reads_no_markup(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "12")
    say_table(["", "median"], [["[red]OFL in 2026", "1,234,567,890"], ["ABC", "7"]], "<>")
    assert capsys.readouterr().out.splitlines() == [
        "                           median",
        "  [red]OFL in 2026  1,234,567,890",
        "  ABC                           7",
    ]
