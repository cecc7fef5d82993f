"""A made-up ASAP3 file: four years, three ages, one fleet and one index."""


def asap_text(units=(2, 2), month=4, fecundity=0, maturity="0 0.5 1"):
    def zeros(n):
        return " ".join(["0"] * n)

    logistic = f"{zeros(12)} 1.5 1 0 1  0.5 1 0 1 {zeros(16)}"
    lines = [
        "# ASAP VERSION 3.0",
        "4 2001 3 1 1 1",
        *["0.2 0.2 0.2"] * 4,
        f"{fecundity} 0.25",
        *[maturity] * 4,
        "1",
        *["1 2 4"] * 4,
        "1 1 1 1 1 1  # weight pointers",
        "1 1 1 1  2",
        logistic,
        "1 3  2 3 1  0 0",
        *[f"{3 + i} 1 1 {90 + i}" for i in range(4)],
        *["1 -999 0 10"] * 4,
        zeros(12),
        *map(str, [*units, 1, month, -1, 2, 1, 3, 1, 1]),
        logistic,
        *[f"{2001 + i} {70 + i} 0.3 2 {2 + i} 1 50" for i in range(4)],
        "1 2 3 1 1 -1 1 -1  0.5 0.5 0.5 0.5  1 1 0",
        " ".join(["0.1"] * 8 + ["30"] * 4) + " " + zeros(4),
        "0 1 0 1  0 1 1  0 1 0 1  0 1 0 1",
        "1  200 100 50  0.3 0.2  1 200 1 5 0  0 1",
        "2005",
        zeros(14),
        "-23456",
        "#$trawl",
        "#$spring",
    ]
    return "\n".join(lines) + "\n"
