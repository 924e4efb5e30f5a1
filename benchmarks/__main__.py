"""Run the benchmarks against a fresh server, and print each as Markdown."""

import argparse
import gc
import os
import platform
from importlib.metadata import version
from pathlib import Path

from benchmarks import (
    against_release,
    age_replacement,
    block_replacement,
    cumulative_damage,
    fitting,
    fleet,
    inspection,
    jobs,
    load,
    plan,
    simulation,
    startup,
    tables,
)
from tests.pages import write_block
from tests.server import ROOT, Server, running_server


def machine(_: Server) -> str:
    """The hardware and libraries that the figures hold for."""
    processor = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        names = (line for line in cpuinfo.read_text().splitlines() if "model name" in line)
        processor = next(names, processor).rpartition(": ")[2]
    return (
        f"{processor}, {os.cpu_count()} cores, {platform.system()}, "
        f"Python {platform.python_version()}, numpy {version('numpy')}, scipy {version('scipy')}."
    )


# Each fills the block of the same name in docs/performance.md. Memory covers those before it.
BENCHMARKS = {
    "machine": machine,
    "paper": cumulative_damage.against_the_paper,
    "release": against_release.usual_questions,
    "hard": against_release.hard_requests,
    "peers": age_replacement.against_other_libraries,
    "block-peers": block_replacement.under_renewal,
    "kijima-peers": block_replacement.under_kijima_1,
    "inspection": inspection.against_a_grid,
    "inspection-peers": inspection.failure_finding,
    "times": cumulative_damage.response_times,
    "simulation": simulation.speed,
    "simulation-rare": simulation.rare_failures,
    "simulation-memory": simulation.memory,
    "jobs": jobs.throughput,
    "load": load.mixed,
    "api-processes": load.api_processes,
    "memory": cumulative_damage.peak_memory,
    "fleet-peers": fleet.against_relife,
    "fleet": fleet.growth,
    "plan-saving": plan.saving,
    "plan": plan.growth,
    "plan-milp": plan.against_plain_milp,
    "plan-job": plan.as_a_job,
    "fit-peers": fitting.against_relife,
    "regression-peers": fitting.regression_against_surpyval,
    "fit": fitting.growth,
    "tables": tables.growth,
    "startup": startup.imports,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=BENCHMARKS, nargs="+", default=list(BENCHMARKS))
    parser.add_argument("--write", action="store_true", help="also update docs/performance.md")
    arguments = parser.parse_args()
    with running_server() as server:
        for name in arguments.only:
            if name.endswith("peers") and not age_replacement.peers_are_installed():
                print("To compare with other libraries: pip install -e '.[benchmark]'\n")
                continue
            # Or each collection would also walk all that earlier benchmarks imported and kept.
            gc.collect()
            gc.freeze()
            text = BENCHMARKS[name](server)
            print(text, end="\n\n", flush=True)
            if arguments.write:
                write_block(ROOT / "docs" / "performance.md", name, text)


if __name__ == "__main__":
    main()
