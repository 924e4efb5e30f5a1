"""Park and Jang's example: shocks at the rate α·e^(βt) − β, with β = α/2, that raise running costs.

The right values solve the paper's equation for T, in closed form but for the root.
"""

from tests.published.nanda import law
from tests.published.runner import Case, Json


def request(alpha: float, replacement: float, timing: str) -> Json:
    intensity = law("exponential", amplitude=alpha, growth=alpha / 2, offset=-alpha / 2)
    shocks = law("nonhomogeneous_poisson", intensity=intensity)
    costs = {"preventive": replacement, "running_increase": 1}
    return {"model": law("shock_cost", shocks=shocks, costs=costs), "timing": timing}


# (α, replacement cost, timing): the printed T and rate, then the right ones.
TABLES = {
    (0.5, 5, "next_shock"): (7.745, 4.025, 2.422846, 2.0593996),
    (0.5, 5, "at_age"): (None, 4.327, 3.758965, 2.17889649),
    (0.5, 10, "next_shock"): (8.122, 4.937, 3.854989, 3.27925579),
    (0.5, 10, "at_age"): (None, 5.192, 4.735095, 3.34958395),
    (0.5, 20, "next_shock"): (8.711, 6.574, 5.289247, 5.18185934),
    (0.5, 20, "at_age"): (None, 6.772, 5.87723, 5.22314179),
    (0.5, 50, "next_shock"): (9.871, 10.725, 7.304614, 9.59375377),
    (0.5, 50, "at_age"): (None, 10.851, 7.645592, 9.61367297),
    (0.5, 100, "next_shock"): (11.04, 16.521, 8.952154, 15.5118108),
    (0.5, 100, "at_age"): (None, 16.605, 9.173447, 15.5230215),
    (1, 5, "next_shock"): (1.928, 3.279, 1.927495, 3.27925579),
    (1, 5, "at_age"): (None, 3.35, 2.367548, 3.34958395),
    (1, 10, "next_shock"): (2.645, 5.182, 2.644624, 5.18185934),
    (1, 10, "at_age"): (None, 5.223, 2.938615, 5.22314179),
    (1, 20, "next_shock"): (3.399, 8.242, 3.398892, 8.24238523),
    (1, 20, "at_age"): (None, 8.266, 3.594035, 8.2662476),
    (1, 50, "next_shock"): (4.476, 15.512, 4.476077, 15.5118108),
    (1, 50, "at_age"): (None, 15.523, 4.586724, 15.5230215),
    (1, 100, "next_shock"): (5.357, 25.443, 5.356622, 25.4426477),
    (1, 100, "at_age"): (None, 25.448, 5.42689, 25.4488296),
}

CASES = [
    *(
        Case(
            "-".join(map(str, key)), request(*key), rate, 1e-6, policy={"T": age}, policy_rtol=1e-4
        )
        for key, (_, _, age, rate) in TABLES.items()
    ),
    Case("first-shock-is-best", request(0.5, 1.5, "next_shock"), 0.75, 1e-6, policy={"T": 0}),
]
