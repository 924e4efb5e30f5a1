"""Seeded random models, each optimised analytically and then set against the simulator.

    python -m benchmarks.survey --seeds 0 125 --log survey.jsonl

Each seed gives an ordinary and an extreme model of each kind. A run adds to its log and skips the
models already there, so it can be stopped and resumed. It exits with 1 if it finds a fault.
"""

import argparse
import itertools
import json
import math
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solvers import Answer, EvaluateRequest, OptimizeRequest, evaluate, optimize
from solvers.core.cycle import Grid
from solvers.core.policy import LIMITS, Point, Policy
from solvers.core.single_limit import AgeLimitModel
from solvers.errors import InputError, UnsupportedError
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import argmin
from solvers.progress import Step, listening
from tests.pages import markdown_table
from tests.random_models import KINDS, random_case

SOUND = ("agreed", "warned", "simulated", "unchecked", "refused")
FAULTS = ("timed out", "wrong", "beaten", "crashed")

_CYCLES = {"age_replacement": 100_000, "minimal_repair": 10_000}
_USUAL_CYCLES = 4000
_RECHECK = 25  # times the cycles
# A 95% interval misses once in 20. One and a half of it misses twice running once in 90,000.
_HALF_WIDTHS = 1.5
_NUDGES = (0.9, 1.1)

Fields = dict[str, Any]


class Finding(NamedTuple):
    kind: str
    seed: int
    extreme: bool
    verdict: str
    detail: str
    rechecks: int
    seconds: float
    """Processor time for every solve of this model."""
    silence: float
    """The most processor time between two reports of progress."""


class _VerdictError(Exception):
    """Ends an examination, with a verdict and its detail."""


class _Examination:
    def __init__(self, question: Fields, seed: int, patience: float, *, scout: bool) -> None:
        self._question, self._seed, self._patience = question, seed, patience
        self._cycles = _CYCLES.get(question["model"]["kind"], _USUAL_CYCLES)
        self._started = self._heard = time.process_time()
        self._scouts = scout
        self.silence, self.rechecks = 0.0, 0

    def run(self, usual: Fields) -> tuple[str, str]:
        """The verdict on the optimum, and on one policy that many units reach."""
        try:
            best = self._ask(None, method="analytic")
        except UnsupportedError as error:
            self._ask(None, **self._sampling(self._seed, self._cycles))
            return "simulated", error.message
        chosen = best.policy.model_dump(exclude_none=True)
        checks = [self._check(chosen, best)]
        scouted = [self._scout(usual, chosen)] if self._scouts else []
        for policy in (usual, *scouted, *_neighbours(chosen)):
            try:
                rival = self._ask(policy, method="analytic")
            except (InputError, UnsupportedError):
                continue
            slack = best.cost_rate_error + rival.cost_rate_error
            if rival.cost_rate < best.cost_rate - slack and not _warns(best, "no_minimum"):
                return "beaten", f"{_show(rival)} beats {_show(best)}"
            if policy is usual:
                checks.append(self._check(policy, rival))
        return next(each for each in ("warned", "agreed", "unchecked") if each in checks), ""

    def _scout(self, usual: Fields, chosen: Fields) -> Fields:
        """The cheapest of many random policies, which owe nothing to the search's own marks."""
        request, rng = OptimizeRequest(**self._question), np.random.default_rng(self._seed)

        def around(value: float, size: int) -> Floats:
            spreads = rng.choice([0.05, 0.4, 2.0], size)
            return np.unique(value * np.exp(spreads * rng.standard_normal(size)))

        model, centres = (
            request.model,
            {k: v for each in (usual, chosen) for k, v in each.items() if v},
        )
        try:
            with np.errstate(all="ignore"):
                if isinstance(model, AgeLimitModel):
                    ages = np.union1d(around(usual["T"], 50), around(centres["T"], 50))
                    cost, length, *_ = model.cycle(request.timing).cycles(ages)
                    return {"T": float(ages[np.fmin(cost / length, np.inf).argmin()])}
                strength = self._question["model"]["strength"]
                top = strength.get("value") or strength.get("initial") or strength["values"][0]
                centres = {"N": 5, "Z": top / 2} | centres
                ages, counts, levels = (
                    np.append(around(centres[limit], 12), np.inf) for limit in LIMITS
                )
                grid = Grid(ages, np.unique(np.ceil(counts)), levels)
                rates = model.solver().rates(grid, 0)
        except UnsupportedError:
            return usual
        point = Point(*(float(each[i]) for each, i in zip(grid, argmin(rates), strict=True)))
        return Policy.at(point).model_dump(exclude_none=True)

    def _check(self, policy: Fields, exact: Answer) -> str:
        for seed, cycles in enumerate((self._cycles, _RECHECK * self._cycles), 2 * self._seed):
            try:
                sampled = self._ask(policy, **self._sampling(seed, cycles))
            except (InputError, UnsupportedError):
                return "unchecked"
            allowed = _HALF_WIDTHS * sampled.cost_rate_error + exact.cost_rate_error
            if abs(sampled.cost_rate - exact.cost_rate) <= allowed:
                return "agreed"
            if _warns(sampled, "heavy_tail"):
                return "warned"
            self.rechecks += cycles == self._cycles
        raise _VerdictError("wrong", f"analysed {_show(exact)}, simulated {_show(sampled)}")

    @staticmethod
    def _sampling(seed: int, cycles: int) -> Fields:
        options = {"seed": seed, "max_cycles": cycles, "precision": 0.2 / math.sqrt(cycles)}
        return {"method": "simulation", "simulation": options}

    def _ask(self, policy: Fields | None, **options: Any) -> Answer:
        """Price a policy or, given none, optimise."""
        self._started = self._heard = time.process_time()
        fields = self._question | options
        try:
            with listening(self._hear):
                if policy is None:
                    return optimize(OptimizeRequest(**fields))
                return evaluate(EvaluateRequest.model_validate(fields | {"policy": policy}))
        finally:
            self.silence = max(self.silence, time.process_time() - self._heard)

    def _hear(self, step: Step) -> None:
        now = time.process_time()
        self.silence, self._heard = max(self.silence, now - self._heard), now
        if now - self._started > self._patience:
            raise _VerdictError("timed out", "")


def _neighbours(policy: Fields) -> list[Fields]:
    """The policy with every limit a little lower, and a little higher."""
    return [
        {limit: max(round(x * by), 1) if limit == "N" else x * by for limit, x in policy.items()}
        for by in (_NUDGES if any(policy.values()) else ())
    ]


def _warns(answer: Answer, code: str) -> bool:
    return any(notice.code == code for notice in answer.warnings)


def _show(answer: Answer) -> str:
    policy = answer.policy.model_dump(exclude_none=True)
    return f"{policy} at {answer.cost_rate:.9g} ± {answer.cost_rate_error:.2g}"


def examine(
    kind: str, seed: int, *, extreme: bool, patience: float = math.inf, scout: bool = False
) -> Finding:
    """Judge one model. `patience` is the processor time, in seconds, allowed to each solve."""
    question, usual = random_case(kind, seed, extreme=extreme)  # type: ignore[no-untyped-call]
    examination = _Examination(question, seed, patience, scout=scout)
    started = time.process_time()
    try:
        verdict, detail = examination.run(usual)
    except _VerdictError as error:
        verdict, detail = error.args
    except (InputError, UnsupportedError) as error:
        verdict, detail = "refused", error.message
    except Exception as error:
        verdict, detail = "crashed", repr(error)
    seconds, silence = round(time.process_time() - started, 3), round(examination.silence, 3)
    return Finding(kind, seed, extreme, verdict, detail, examination.rechecks, seconds, silence)


def summary(findings: list[Finding]) -> str:
    verdicts, rows = (*SOUND, *FAULTS), []
    for kind in (*dict.fromkeys(each.kind for each in findings), "all"):
        counts = Counter(each.verdict for each in findings if kind in (each.kind, "all"))
        rows.append([kind, str(counts.total()), *(str(counts[each]) for each in verdicts)])
    return (
        f"{markdown_table(['Kind', 'Models', *map(str.capitalize, verdicts)], rows)}\n\n"
        f"{sum(each.rechecks for each in findings)} rechecks; "
        f"{sum(each.seconds for each in findings):.0f} s in all; "
        f"longest silence {max((each.silence for each in findings), default=0):.1f} s"
    )


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--seeds", type=int, nargs=2, default=(0, 125), metavar=("FROM", "BELOW"))
    add("--kinds", nargs="+", choices=KINDS, default=KINDS)
    add("--log", type=Path, help="a file of findings, one to a line, to add to and resume from")
    add("--patience", type=float, default=60, help="processor seconds for each solve (default 60)")
    add("--scout", action="store_true", help="also try many random policies against each optimum")
    options = parser.parse_args(arguments)
    log: Path | None = options.log
    lines = log.read_text().splitlines() if log and log.exists() else []
    known = {each[:3]: each for each in (Finding(**json.loads(line)) for line in lines)}
    findings = []
    models = itertools.product(range(*options.seeds), options.kinds, (False, True))
    for seed, kind, extreme in models:
        finding = known.get((kind, seed, extreme))
        if finding is None:
            finding = examine(
                kind, seed, extreme=extreme, patience=options.patience, scout=options.scout
            )
            if log:
                with log.open("a") as file:
                    print(json.dumps(finding._asdict()), file=file)
        if finding.verdict in FAULTS:
            print(finding, flush=True)
        findings.append(finding)
    print(summary(findings))
    return int(any(each.verdict in FAULTS for each in findings))


if __name__ == "__main__":
    sys.exit(main())
