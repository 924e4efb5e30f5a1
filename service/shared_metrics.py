"""Adds up the metrics of a server's processes, through a folder that may fill up or vanish.

Each process counts in memory, and a thread copies its totals to a file of its own. Prometheus's own
multi-process mode maps such files into memory, where a full disk kills the process.
"""

import json
import logging
import os
import secrets
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from prometheus_client import CollectorRegistry
from prometheus_client.core import Metric

FOLDER_VARIABLE = "_SHOCKWISE_METRICS_FOLDER"
"""How `shockwise serve` names the folder to its processes. Without it, nothing is shared."""

# Far less than the time between two scrapes, while a busy process spends little on writing.
_SECONDS_BETWEEN_WRITES = 0.25
# An idle process writes too, to put back a file that was deleted or did not fit.
_SECONDS_BETWEEN_IDLE_WRITES = 10
_log = logging.getLogger(__name__)


class SharedTotals:
    """The counters and histograms of one registry, summed over processes, living and dead."""

    def __init__(self, registry: CollectorRegistry) -> None:
        self._registry = registry
        self._name = f"{os.getpid()}-{secrets.token_hex(4)}.json"
        self._changed = threading.Event()
        self._started = threading.Lock()

    def note_change(self) -> None:
        self._changed.set()
        if (folder := os.environ.get(FOLDER_VARIABLE)) and self._started.acquire(blocking=False):
            threading.Thread(target=self._keep_writing, args=[Path(folder)], daemon=True).start()

    def collect(self) -> Iterable[Metric]:
        totals: dict[str, dict[tuple[str, Any], float]] = {}
        for family, name, labels, value in (*self._own_samples(), *self._other_samples()):
            samples, key = totals.setdefault(family, {}), (name, tuple(labels.items()))
            samples[key] = samples.get(key, 0) + value
        for own in self._registry.collect():
            metric = Metric(own.name, own.documentation, own.type)
            for (name, pairs), value in totals.get(own.name, {}).items():
                metric.add_sample(name, dict(pairs), value)
            yield metric

    def _own_samples(self) -> list[Any]:
        return [
            (family.name, sample.name, sample.labels, sample.value)
            for family in self._registry.collect()
            for sample in family.samples
            if not sample.name.endswith("_created")
        ]

    def _other_samples(self) -> Iterator[Any]:
        folder, files = os.environ.get(FOLDER_VARIABLE), []
        with suppress(OSError):
            files = list(_own_folder(Path(folder)).glob("*.json")) if folder else []
        for file in files:
            with suppress(OSError, ValueError):
                yield from json.loads(file.read_bytes()) if file.name != self._name else ()

    def _keep_writing(self, folder: Path) -> None:
        is_failing = False
        while True:
            self._changed.wait(_SECONDS_BETWEEN_IDLE_WRITES)
            self._changed.clear()
            try:
                draft = _own_folder(folder) / f"{self._name}.new"
                draft.write_text(json.dumps(self._own_samples()))
                draft.replace(folder / self._name)
                is_failing = False
            except OSError as error:
                if not is_failing:
                    _log.warning("Other processes cannot report this one's metrics: %s", error)
                is_failing = True
            time.sleep(_SECONDS_BETWEEN_WRITES)


def _own_folder(folder: Path) -> Path:
    """Make it again if a cleaner has deleted it, but use none that another user made meanwhile."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if os.name == "posix" and folder.lstat().st_uid != os.geteuid():
        raise PermissionError(f"{folder} belongs to another user")
    return folder
