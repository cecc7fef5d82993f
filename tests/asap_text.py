"""A made-up ASAP3 file: four years, three ages, one fleet and one index."""


def asap_text(units=(2, 2), month=4, fecundity=0, maturity="0 0.5 1"):
    def zeros(n):
        return " ".join(["0"] * n)

    lines = [
        "# ASAP VERSION 3.0",
        "4 2001 3 1 1 1",
        *["0.2 0.2 0.2"] * 4,
        f"{fecundity} 0.25",
        *[maturity] * 4,
        "1",
        *["1 2 4"] * 4,
        "1 1 1 1 1 1  # weight pointers",
        zeros(4 + 1 + 36),
        "1 3  2 3 1  0 0",
        *[f"{3 + i} 1 1 {90 + i}" for i in range(4)],
        *["1 -999 0 10"] * 4,
        zeros(12),
        *map(str, [*units, 1, month, -1, 1, 1, 3, 1, 1]),
        zeros(36),
        *[f"{2001 + i} {70 + i} 0.3 2 {2 + i} 1 50" for i in range(4)],
        zeros(15 + 16 + 15 + 11 + 2),
        "2005",
        zeros(14),
        "-23456",
        "#$trawl",
        "#$spring",
    ]
    return "\n".join(lines) + "\n"
