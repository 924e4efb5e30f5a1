"""The tables and case studies of Nanda, Bhuyan and Dewanji.

The right values come from an independent fine lattice, checked against a separate simulation of one
to four million cycles. The paper's own rates are noisy, and are kept only to be shown beside ours.
"""

from dataclasses import dataclass

from tests.published.runner import Case, Json


def law(kind: str, **fields: object) -> Json:
    return {"kind": kind, **fields}


def poisson(rate: float) -> Json:
    return law("poisson", rate=rate)


def lognormal_gaps(mu: float) -> Json:
    return law("renewal", interval=law("lognormal", mu=mu, sigma=1))


def weibull(shape: float) -> Json:
    return law("weibull", scale=10, shape=shape)


def gamma(shape: float, rate: float = 1) -> Json:
    return law("gamma", shape=shape, rate=rate)


def changing(first: Json, parameter: str, **change: float) -> Json:
    return law("progression", first=first, parameter=parameter, **change)


def shared(common: float, individual: float) -> Json:
    return law("common_factor", common=gamma(common), individual=gamma(individual))


def constant(value: float) -> Json:
    return law("constant", value=value)


def linear(initial: float) -> Json:
    return law("linear", initial=initial, decline=1)


def decaying(initial: float, decay: float) -> Json:
    return law("exponential", initial=initial, decay=decay)


def costs(failure: float) -> Json:
    return {"preventive": 1, "failure": failure}


def cumulative_damage(shocks: Json, damage: Json, strength: Json, costs: Json) -> Json:
    return law("cumulative_damage", shocks=shocks, damage=damage, strength=strength, costs=costs)


UNEQUAL = costs(6) | {"at_age": 0.5, "at_shock": 1.5}

# Shocks, damage and strength, lettered in the order in which the paper introduces them.
LAWS = {
    "a": (poisson(0.4), law("exponential", rate=4), decaying(100, 0.1)),
    "b": (poisson(0.5), law("exponential", rate=0.5), linear(50)),
    "c": (poisson(0.5), law("exponential", rate=1), constant(10)),
    "d": (lognormal_gaps(2), weibull(15), decaying(150, 0.05)),
    "e": (lognormal_gaps(1), weibull(5), linear(60)),
    "f": (lognormal_gaps(2), weibull(15), constant(50)),
    "g": (poisson(2), changing(gamma(5, 0.5), "rate", step=0.1), decaying(50, 0.05)),
    "h": (poisson(0.4), changing(gamma(5, 0.5), "rate", ratio=0.6), linear(60)),
    "i": (lognormal_gaps(2), changing(weibull(15), "scale", ratio=0.6), decaying(50, 0.05)),
    "j": (lognormal_gaps(2), changing(weibull(5), "scale", ratio=1.5), linear(60)),
    "k": (poisson(0.2), shared(0.5, 10), decaying(100, 0.1)),
    "l": (poisson(0.2), shared(10, 5), linear(60)),
    "m": (lognormal_gaps(2), shared(0.5, 10), decaying(100, 0.03)),
    "n": (lognormal_gaps(2), shared(0.5, 5), linear(50)),
    "mailbox": (poisson(1 / 3.45), law("lognormal", mu=-7.32, sigma=3.16), constant(5)),
    "battery": (poisson(0.29), gamma(0.193, 1.54), decaying(100, 0.041)),
}


@dataclass(frozen=True)
class Row:
    """A printed optimum, what that policy really costs, and the best known cost."""

    laws: str
    costs: Json
    printed_policy: Json
    printed_rate: float | None
    right_rate: float
    best_rate: float
    rtol: float = 1e-3

    @property
    def model(self) -> Json:
        return cumulative_damage(*LAWS[self.laws], self.costs)

    @property
    def evaluation(self) -> Json:
        return {"model": self.model, "policy": self.printed_policy}

    @property
    def optimization(self) -> Json:
        return {"model": self.model, "optimize": list(self.printed_policy)}

    def cases(self, table: str) -> tuple[Case, Case]:
        limits = "".join(self.printed_policy)
        name = f"{table.replace(' ', '')}-{self.laws}-c{self.costs['failure']}-{limits}"
        return (
            Case(f"{name}-evaluate", self.evaluation, self.right_rate, self.rtol),
            Case(f"{name}-optimize", self.optimization, self.best_rate, self.rtol, best_known=True),
        )


TABLES = {
    "Table 1": [
        Row("a", costs(2), {"T": 29.34}, 0.035, 0.0354433, 0.0354433),
        Row("a", costs(2), {"N": 10}, 0.043, 0.043771, 0.0429384),
        Row("a", costs(2), {"Z": 2.51}, 0.046, 0.0461938, 0.0461936),
        Row("a", costs(4), {"T": 28.06}, 0.037, 0.0367862, 0.0367862),
        Row("a", costs(4), {"N": 9}, 0.049, 0.0496924, 0.0496924),
        Row("a", costs(4), {"Z": 1.92}, 0.056, 0.0558307, 0.0558226),
        Row("a", costs(6), {"T": 27.57}, 0.037, 0.0373526, 0.0373526),
        Row("a", costs(6), {"N": 9}, 0.054, 0.053043, 0.053043),
        Row("a", costs(6), {"Z": 1.72}, 0.061, 0.0605825, 0.0605792),
        Row("b", costs(2), {"T": 20.48}, 0.058, 0.0575805, 0.0575805),
        Row("b", costs(2), {"N": 10}, 0.057, 0.0575185, 0.0575185),
        Row("b", costs(2), {"Z": 18.47}, 0.058, 0.057571, 0.0575709),
        Row("b", costs(4), {"T": 17.33}, 0.067, 0.0665342, 0.0665342),
        Row("b", costs(4), {"N": 9}, 0.066, 0.0660307, 0.0660307),
        Row("b", costs(4), {"Z": 15.33}, 0.066, 0.0664372, 0.0664372),
        Row("b", costs(6), {"T": 16.15}, 0.071, 0.0709727, 0.0709727),
        Row("b", costs(6), {"N": 8}, 0.07, 0.0696077, 0.0696077),
        Row("b", costs(6), {"Z": 14.15}, 0.071, 0.0708087, 0.0708078),
        Row("c", costs(2), {"T": 20.25}, 0.084, 0.0837926, 0.0837926),
        Row("c", costs(2), {"N": 9}, 0.078, 0.0780372, 0.0780372),
        Row("c", costs(2), {"Z": 7.93}, 0.063, 0.0630563, 0.0630563),
        Row("c", costs(4), {"T": 12.76}, 0.119, 0.118723, 0.118723),
        Row("c", costs(4), {"N": 6}, 0.101, 0.100826, 0.100826),
        Row("c", costs(4), {"Z": 6.96}, 0.072, 0.0718281, 0.071828),
        Row("c", costs(6), {"T": 10.64}, 0.139, 0.139212, 0.139212),
        Row("c", costs(6), {"N": 6}, 0.112, 0.112087, 0.112087),
        Row("c", costs(6), {"Z": 6.51}, 0.077, 0.0767311, 0.0767309),
        Row("d", costs(2), {"T": 26.09}, 0.042, 0.0420815, 0.0420737),
        Row("d", costs(2), {"N": 3}, 0.046, 0.0462998, 0.0462998),
        Row("d", costs(2), {"Z": 21.13}, 0.046, 0.0463504, 0.0463002),
        Row("d", costs(4), {"T": 21.96}, 0.047, 0.0473416, 0.0473389),
        Row("d", costs(4), {"N": 2}, 0.062, 0.0618784, 0.0618784),
        Row("d", costs(4), {"Z": 13.16}, 0.062, 0.0618786, 0.0618784),
        Row("d", costs(6), {"T": 21.85}, 0.049, 0.04842, 0.0483721),
        Row("d", costs(6), {"N": 2}, 0.074, 0.0740816, 0.0740816),
        Row("d", costs(6), {"Z": 13.9}, None, 0.0740848, 0.0740817),
        Row("e", costs(2), {"T": 15.47}, 0.089, 0.0868265, 0.0867624),
        Row("e", costs(2), {"N": 4}, 0.073, 0.0725313, 0.0725313),
        Row("e", costs(2), {"Z": 30.25}, 0.072, 0.0723381, 0.0723358),
        Row("e", costs(4), {"T": 11.56}, 0.108, 0.108813, 0.108766),
        Row("e", costs(4), {"N": 3}, 0.086, 0.087032, 0.087032),
        Row("e", costs(4), {"Z": 24.74}, 0.086, 0.0867339, 0.0866821),
        Row("e", costs(6), {"T": 9.72}, 0.12, 0.119342, 0.118911),
        Row("e", costs(6), {"N": 3}, 0.095, 0.0945343, 0.0945343),
        Row("e", costs(6), {"Z": 22.59}, None, 0.0953916, 0.0953902),
        Row("f", costs(2), {"T": 74.72}, 0.028, 0.0280727, 0.0280485),
        Row("f", costs(2), {"N": 5}, 0.019, 0.0191162, 0.0191162),
        Row("f", costs(2), {"Z": 39.63}, 0.018, 0.0175863, 0.0175806),
        Row("f", costs(4), {"T": 35.18}, 0.038, 0.0387454, 0.038745),
        Row("f", costs(4), {"N": 4}, 0.021, 0.0205212, 0.0205212),
        Row("f", costs(4), {"Z": 39.3}, 0.018, 0.0178429, 0.0178407),
        Row("f", costs(6), {"T": 29.84}, 0.043, 0.0436748, 0.0436738),
        Row("f", costs(6), {"N": 4}, 0.021, 0.0205212, 0.0205212),
        Row("f", costs(6), {"Z": 37.71}, None, 0.0192436, 0.0179398),
    ],
    "Table 2": [
        Row("a", costs(4), {"T": 31.2, "N": 19, "Z": 4.2}, 0.034, 0.03376, 0.033739),
        Row("b", costs(6), {"T": 24.2, "N": 13, "Z": 21.5}, 0.052, 0.0527068, 0.0522932),
        Row("d", costs(2), {"T": 35.02, "N": 4, "Z": 25.87}, 0.036, 0.0388736, 0.0379046),
        Row("e", costs(4), {"T": 30.41, "N": 4, "Z": 23.74}, 0.067, 0.0774153, 0.0705901),
    ],
    "Table 3": [
        Row("a", UNEQUAL, {"T": 28.66, "N": 26, "Z": 5.42}, 0.018, 0.0181769, 0.0181272),
        Row("b", UNEQUAL, {"T": 18.73, "N": 21, "Z": 28.91}, 0.033, 0.0339782, 0.0334702),
        Row("d", UNEQUAL, {"T": 22.72, "N": 8, "Z": 45.1}, 0.024, 0.0237037, 0.0236733),
        Row("e", UNEQUAL, {"T": 13.41, "N": 7, "Z": 37.01}, 0.055, 0.055163, 0.055069),
    ],
    "Table 4": [
        Row("g", costs(4), {"T": 1.92}, 0.725, 0.73449, 0.734486),
        Row("g", costs(4), {"N": 4}, 0.571, 0.570766, 0.570766),
        Row("g", costs(4), {"Z": 32.66}, 0.442, 0.440144, 0.440042),
        Row("h", costs(4), {"T": 5.26}, 0.359, 0.358133, 0.357681),
        Row("h", costs(4), {"N": 2}, 0.207, 0.203854, 0.203854),
        Row("h", costs(4), {"Z": 17.37}, 0.213, 0.211664, 0.211635),
        Row("i", costs(2), {"T": 17.96}, 0.059, 0.0591758, 0.059148),
        Row("i", costs(2), {"N": 2}, 0.065, 0.0649119, 0.0649119),
        Row("i", costs(2), {"Z": 11.7}, 0.065, 0.0649119, 0.0649118),
        Row("j", costs(4), {"T": 15.13}, 0.083, 0.0831532, 0.0829866),
        Row("j", costs(4), {"N": 2}, 0.069, 0.0689198, 0.0689198),
        Row("j", costs(4), {"Z": 13.77}, 0.069, 0.0693236, 0.0692728),
    ],
    "Table 5": [
        Row("g", costs(4), {"T": 4.91, "N": 7, "Z": 33.97}, 0.412, 0.43123, 0.428117),
        Row("h", costs(4), {"T": 24.02, "N": 3, "Z": 14.83}, 0.178, 0.216408, 0.203802),
        Row("i", costs(2), {"T": 21.98, "N": 4, "Z": 16.75}, 0.054, 0.0542329, 0.0539809),
        Row("j", costs(4), {"T": 35.2, "N": 3, "Z": 13.97}, 0.049, 0.0517084, 0.0515104),
    ],
    "Table 6": [
        Row("k", costs(2), {"T": 10.79}, 0.118, 0.117363, 0.117346),
        Row("k", costs(2), {"N": 2}, 0.123, 0.122281, 0.122281),
        Row("k", costs(2), {"Z": 18.91}, 0.122, 0.120994, 0.120991),
        Row("l", costs(4), {"T": 9.59}, 0.157, 0.159424, 0.159358),
        Row("l", costs(4), {"N": 2}, 0.112, 0.111228, 0.111228),
        Row("l", costs(4), {"Z": 24.31}, 0.104, 0.105417, 0.105403),
        Row("m", costs(2), {"T": 28.98}, 0.042, 0.0422198, 0.0422194),
        Row("m", costs(2), {"N": 3}, 0.041, 0.0406501, 0.0406501),
        Row("m", costs(2), {"Z": 24.76}, 0.041, 0.0409535, 0.0409506),
        Row("n", costs(2), {"T": 27.61}, 0.043, 0.0431096, 0.0431067),
        Row("n", costs(2), {"N": 3}, 0.049, 0.0491259, 0.0491259),
        Row("n", costs(2), {"Z": 12.91}, 0.05, 0.0497341, 0.049732),
    ],
    "Table 7": [
        Row("k", costs(2), {"T": 13.62, "N": 4, "Z": 24.88}, 0.099, 0.101396, 0.100869),
        Row("l", costs(4), {"T": 25.4, "N": 3, "Z": 22.49}, 0.088, 0.100745, 0.094048),
        Row("m", costs(2), {"T": 40.19, "N": 4, "Z": 29.71}, 0.035, 0.035956, 0.0358733),
        Row("n", costs(2), {"T": 33.89, "N": 4, "Z": 16.1}, 0.037, 0.0379621, 0.0376585),
    ],
    "Case studies": [
        Row(
            "mailbox",
            costs(2),
            {"T": 708.89, "N": 183, "Z": 3.86},
            0.00382,
            0.00395006,
            0.00381595,
            rtol=0.003,
        ),
        Row("battery", costs(2), {"T": 73.41, "N": 28}, 0.01458, 0.0146254, 0.0146219),
    ],
}

CASES = [case for table, rows in TABLES.items() for row in rows for case in row.cases(table)]
