"""The tables of docs/validation.md. `make docs` rewrites them."""

from dataclasses import dataclass

from tests.pages import markdown_table, write_block
from tests.published import lee, nanda, park, puri
from tests.published.runner import Json, solve
from tests.server import ROOT

PAGE = ROOT / "docs" / "validation.md"
HEADER = ["Case", "Printed policy", "Printed rate", "Our rate for it", "Our policy", "Our rate"]


@dataclass(frozen=True)
class Line:
    """A printed policy and rate; `optimal` if the paper says that it is the best."""

    label: str
    model: Json
    policy: Json
    printed_rate: float | None
    optimal: bool = True
    digits: int = 4
    timing: str = "at_age"

    @property
    def question(self) -> Json:
        return {"model": self.model, "timing": self.timing}

    def cells(self) -> list[str]:
        """A policy whose limits are None was not printed, so it has no rate of ours."""
        printed = "" if self.printed_rate is None else f"{self.printed_rate:g}"
        cells = [self.label, _show(self.policy), printed, ""]
        if _show(self.policy):
            rate = solve(self.question | {"policy": self.policy}).cost_rate
            cells[-1] = f"{rate:#.{self.digits}g}"
        if not self.optimal:
            return [*cells, "", ""]
        best = solve(self.question | {"optimize": list(self.policy)})
        return [*cells, _show(best.policy.model_dump()), f"{best.cost_rate:#.{self.digits}g}"]


def _show(policy: Json) -> str:
    return ", ".join(f"{limit}={value:.5g}" for limit, value in policy.items() if value is not None)


BLOCKS = {
    "Lee": [
        *(
            Line("Table 1", lee.MODEL, {"N": count}, printed, optimal=count == 5, digits=5)
            for count, (printed, _) in lee.TABLE_1.items()
        ),
        Line("Damage level", lee.MODEL, {"Z": 6.01}, 33.3, digits=5),
    ],
    **{
        table: [
            Line(f"{r.laws}, {r.costs['failure']}", r.model, r.printed_policy, r.printed_rate)
            for r in rows
        ]
        for table, rows in nanda.TABLES.items()
    },
    "Park and Jang": [
        Line(
            f"{alpha}, {cost}, {timing}",
            park.request(alpha, cost, timing)["model"],
            {"T": age},
            rate,
            digits=5,
            timing=timing,
        )
        for (alpha, cost, timing), (age, rate, _, _) in park.TABLES.items()
    ],
    "Puri and Singh": [
        Line(str(cost), puri.mortal(cost), {"T": age}, None, digits=7)
        for cost, (age, _, _) in puri.TABLE.items()
    ],
}

if __name__ == "__main__":
    for name, lines in BLOCKS.items():
        write_block(PAGE, name, markdown_table(HEADER, (line.cells() for line in lines)))
