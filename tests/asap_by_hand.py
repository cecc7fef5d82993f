"""A made-up ASAP run that uses every setting, and its objective in plain loops, from the file's
numbers alone. The published runs leave half of these rules untried."""

import math

import numpy as np

Y, A, FIRST_YEAR = 6, 4, 2001
C = math.log(2 * math.pi) / 2
FLEETS, INDICES = ["trawl", "nets"], ["spring", "cpue", "autumn"]


def made_up(constants=1, first_n_flag=1, weighting=1, scale_flag=0):
    random = np.random.default_rng(3)

    def table(low, high, *shape):
        return random.uniform(low, high, shape).round(3)

    def curve():
        start = np.r_[table(0.2, 0.9, A), 1.7, 0.6, 1.2, 0.4, 3.1, 0.8]
        phase = np.r_[1, 2, -1, 1, 1, 2, 1, 1, 2, -2]
        return np.column_stack([start, phase, table(0.5, 2, A + 6), table(0.3, 1, A + 6)])

    run = {
        "m": table(0.1, 0.3, Y, A),
        "maturity": table(0.1, 1, Y, A),
        "weights": table(0.5, 3, 3, Y, A),
        "blocks": np.array([[1, 1, 1, 2, 2, 2], [3] * Y]),
        "block_curves": [curve() for _ in range(3)],
        "landings": table(5, 90, 2, Y, A + 1),
        "discards": table(1, 9, 2, Y, A + 1),
        "released": table(0.1, 0.5, 2, Y, A) * [1, 1, 1, 0],
        "index_curves": [curve() for _ in range(3)],
        "indices": table(10, 60, 3, Y, A + 3),  # total, CV, ages, sample size
        "recruit_cv": table(0.3, 0.9, Y),
        "cv": table(0.05, 0.4, 2, Y, 2),
        "size": table(10, 60, 2, Y, 2),
        "first_n": np.array([900.0, 500, 300, 200]),
        "flags": (constants, first_n_flag, weighting, scale_flag),
    }
    run["indices"][:, :, 1] = table(0.2, 0.5, 3, Y)
    run["indices"][0, 2, 0] = run["indices"][2, 0, 0] = -999
    run["indices"][2, 3, 1] = 0
    run["landings"][1, 1, -1] = run["discards"][0, -1, -1] = 0
    run["landings"][0, 2, :A] = 0
    run["released"][1, :2] = run["discards"][1, :2] = 0
    return run


# By index: units of the total and the ages, month, fleet link, first and last age, ages used.
INDEX_OPTIONS = [(1, 2, 0.5, -1, 1, 4, 1), (1, 1, -1, 1, 2, 4, 0), (2, 1, 10, -1, 1, 3, 1)]
RELEASE_MORTALITY, FLEET_AGES, SPAWNING, F_LIMIT = (0.4, 1.0), ((1, 4), (2, 4)), 0.3, 0.25
LAMBDA = {"index": (1, 0.5, 2), "landings": (1, 3), "discards": (0.7, 1), "recruitment": 0.6}
PENALTY = {  # lambda and CV
    "first_f": ((1, 2), (0.5, 0.7)),
    "f_steps": ((2, 0.5), (0.9, 0.4)),
    "first_n": (1.5, 0.8),
    "first_q": ((1, 0, 3), (0.6, 0.7, 0.8)),
    "q_steps": ((4, 1, 2), (0.2, 0.3, 0.4)),
    "steepness": (2, 0.3),
    "scale": (0.5, 0.6),
}
START = {"f": (0.3, 0.1), "q": (0.02, 0.03, 0.04), "scale": 4000.0, "steepness": 0.7}


def text(run, ignore_starts=0, project=0):
    constants, first_n_flag, weighting, scale_flag = run["flags"]
    unit, age_unit, month, link, first, last, uses_ages = zip(*INDEX_OPTIONS, strict=True)
    years = np.arange(FIRST_YEAR, FIRST_YEAR + Y)
    parts = [
        *([Y, FIRST_YEAR, A, 2, 3, 3], run["m"], 0, SPAWNING, run["maturity"], 3, run["weights"]),
        *([1, 2, 2, 1, 3, 1, 3, 2], run["blocks"], [1, 2, 3], run["block_curves"]),
        *(np.transpose(FLEET_AGES), [2, 4, weighting], constants, RELEASE_MORTALITY),
        *(run["landings"], run["discards"], run["released"]),
        *(unit, age_unit, [1, 2, 3], month, link, [1, 2, 3], first, last, uses_ages, [1, 1, 1]),
        run["index_curves"],
        [np.column_stack([years, index]) for index in run["indices"]],
        *([1, 2, 2, 1, 1, 3, 1, 3], run["recruit_cv"], *list(LAMBDA.values())[:3]),
        *(run["cv"], run["size"], PENALTY["first_f"], PENALTY["f_steps"], PENALTY["first_n"]),
        *(LAMBDA["recruitment"], *list(PENALTY.values())[3:]),
        *(first_n_flag, run["first_n"], START["f"], START["q"], scale_flag, START["scale"]),
        *(START["steepness"], F_LIMIT, ignore_starts, project, [1, 0], years[-1], [0] * 9, -23456),
    ]
    rows = [row for part in parts for row in np.reshape(part, (-1, np.atleast_1d(part).shape[-1]))]
    lines = [" ".join(f"{value:.10g}" for value in row) for row in rows]
    return "\n".join([*lines, *(f"#${name}" for name in FLEETS + INDICES), ""])


def sigma(cv):
    return math.sqrt(math.log(1 + (cv if cv > 0 else 100) ** 2))


def g(x, cv):
    return math.log(sigma(cv)) + x**2 / 2 / sigma(cv) ** 2


def objective(run, p):
    """`p` holds the parameters by their names. Returns the objective, SSB and mean F."""
    k, first_n_flag, weighting, scale_flag = run["flags"]
    years, ages, total = range(FIRST_YEAR, FIRST_YEAR + Y), np.arange(1, A + 1), 0.0

    def about_start(value, start, emphasis, cv):
        return emphasis * (g(math.log(value / start), cv) + k * (C + math.log(start)))

    def steps(values, emphasis, cv):
        squares = sum(step**2 for step in values) / 2 / sigma(cv) ** 2
        return emphasis * (math.log(sigma(cv)) + squares + k * C)

    def curve(stem, form, rows):
        nonlocal total
        rows = {1: rows[:A], 2: rows[A : A + 2], 3: rows[A + 2 :]}[form]
        v = [row[0] for row in rows]
        for i, (start, phase, emphasis, cv) in enumerate(rows):
            if phase > 0:
                v[i] = math.exp(p[f"selectivity_{stem}_{i + 1}"])
                total += about_start(v[i], start, emphasis, cv)
        if form == 1:
            return np.array(v)
        s = 1 / (1 + np.exp((v[0] - ages) / v[1]))
        if form == 3:
            s /= 1 + np.exp((ages - v[2]) / v[3])
        return s / s.max()

    def composition(counts, has_total, expected, size, judged):
        shares = counts / counts.sum() if has_total and counts.sum() else 0 * counts
        expected = (expected / expected.sum() if expected.sum() else expected).clip(1e-15)
        ways = sum(math.lgamma(int(size * share + 0.5) + 1) for share in shares)
        fit = -size * (shares * np.log(expected))[judged].sum()
        return fit + k * (ways - math.lgamma(int(size) + 1))

    blocks = [curve(f"block{b + 1}", b + 1, run["block_curves"][b]) for b in range(3)]
    selectivity = np.array([[blocks[b - 1] for b in own] for own in run["blocks"]])
    f_steps = [[p[f"f_step_{name}_{year}"] for year in years[1:]] for name in FLEETS]
    full = np.exp(np.cumsum(np.c_[[p[f"log_first_f_{name}"] for name in FLEETS], f_steps], 1))
    landed = full[..., None] * selectivity * (1 - run["released"])
    dead = (
        full[..., None] * selectivity * run["released"] * np.c_[list(RELEASE_MORTALITY)][..., None]
    )
    f = (landed + dead).sum(0)
    z, output = f + run["m"], run["weights"][2] * run["maturity"]

    m, h = run["m"][-1], p["steepness"]
    unfished = np.exp(-np.r_[0, np.cumsum(m)[:-1]]) / np.r_[[1] * (A - 1), 1 - math.exp(-m[-1])]
    phi = (unfished * output[-1] * np.exp(-SPAWNING * m)).sum()
    r0 = math.exp(p["log_scale"]) / (1 if scale_flag else phi)
    e = [p[f"recruitment_deviation_{year}"] for year in years[1:]]
    e = [-sum(e), *e]
    n, ssb, expected = np.zeros((Y, A)), np.zeros(Y), np.zeros(Y)
    n[0, 1:] = run["first_n"][1:] * np.exp([p[f"first_n_deviation_{age}"] for age in ages[1:]])
    for y in range(Y):
        parents = ssb[y - 1] if y else n[0] @ (output[0] * np.exp(-SPAWNING * z[0]))
        expected[y] = 4 * h * r0 * parents / (phi * r0 * (1 - h) + parents * (5 * h - 1))
        n[y, 0] = expected[y] * math.exp(e[y])
        if y:
            n[y, 1:] = (n[y - 1] * np.exp(-z[y - 1]))[:-1]
            n[y, -1] += n[y - 1, -1] * math.exp(-z[y - 1, -1])
        ssb[y] = n[y] @ (output[y] * np.exp(-SPAWNING * z[y]))
        term = g(e[y], run["recruit_cv"][y]) + k * (C + math.log(expected[y]))
        total += LAMBDA["recruitment"] * term

    mean_alive = n * (1 - np.exp(-z)) / z
    for i, (first, last) in enumerate(FLEET_AGES):
        own = slice(first - 1, last)
        for j, (kind, own_f) in enumerate([("landings", landed[i]), ("discards", dead[i])]):
            weight, observed = run["weights"][(i + j) % 2], run[kind][i]
            for y in range(Y):
                fish = (own_f * mean_alive)[y, own]
                x = math.log(observed[y, -1] + 1e-5) - math.log(fish @ weight[y, own] + 1e-5)
                total += LAMBDA[kind][i] * g(x, run["cv"][j, y, i])
                judged = run["released"][i, y, own] > 0 if j else slice(None)
                counts, size = observed[y, own], run["size"][j, y, i]
                total += composition(counts, observed[y, -1] > 0, fish, size, judged)
            positive = observed[observed[:, -1] > 0, -1]
            total += LAMBDA[kind][i] * k * (C + np.log(positive[-1:] if j else positive)).sum()
        total += about_start(full[i, 0], START["f"][i], *np.transpose(PENALTY["first_f"])[i])
        total += steps(f_steps[i], *np.transpose(PENALTY["f_steps"])[i])
        total += 1000 * ((full[i] * selectivity[i].max(1) - F_LIMIT).clip(0) ** 2).sum()

    for i, (unit, age_unit, month, link, first, last, uses_ages) in enumerate(INDEX_OPTIONS):
        name, own, rows = INDICES[i], slice(first - 1, last), run["indices"][i]
        s = selectivity[link - 1] if link > 0 else curve(name, i + 1, run["index_curves"][i])
        seen = s * (mean_alive if month == -1 else n * np.exp(-z * (month - 1) / 12))
        log_q, q_steps = p[f"log_q_{name}"], []
        total += about_start(math.exp(log_q), START["q"][i], *np.transpose(PENALTY["first_q"])[i])
        for y, (value, cv, *counts, size) in enumerate(rows):
            in_unit = {1: (seen * run["weights"][i])[y, own], 2: seen[y, own]}
            if value > 0:
                if (rows[:y, 0] > 0).any():
                    q_steps.append(p[f"q_step_{name}_{years[y]}"])
                x = math.log(value) - log_q - sum(q_steps) - math.log(in_unit[unit].sum())
                total += LAMBDA["index"][i] * (g(x, cv) + k * (C + math.log(value)))
            if uses_ages:
                counts = np.array(counts)[own]
                total += composition(counts, value > 0, in_unit[age_unit], size, slice(None))
        total += steps(q_steps, *np.transpose(PENALTY["q_steps"])[i])

    centre = run["first_n"]
    if first_n_flag == 1:
        centre = expected[0] * np.exp(-np.r_[0, np.cumsum(z[0])[:-1]])
        centre[-1] /= 1 - math.exp(-z[0, -1])
    total += steps(np.log(n[0] / centre), *PENALTY["first_n"])
    total += PENALTY["first_n"][0] * np.log(centre).sum()
    total += about_start(h, START["steepness"], *PENALTY["steepness"])
    total += about_start(math.exp(p["log_scale"]), START["scale"], *PENALTY["scale"])
    by = {1: np.ones((Y, A)), 2: n, 3: n * run["weights"][1]}[weighting]
    return total, ssb, np.average(f[:, 1:], axis=1, weights=by[:, 1:])
