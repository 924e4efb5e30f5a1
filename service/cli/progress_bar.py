"""A progress bar, on a terminal only, for work that turns out to be long."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

Show = Callable[[float | None, float | None], None]
"""Takes the share that is done and the cost rate so far, where they are known."""
_QUIET_SECONDS = 0.5


@contextmanager
def progress_bar(label: str) -> Iterator[Show]:
    with tqdm(
        desc=label,
        total=1,
        bar_format="{l_bar}{bar}| {elapsed}{postfix}",
        delay=_QUIET_SECONDS,
        disable=None,
        leave=False,
        miniters=0,
    ) as bar:

        def show(fraction: float | None, estimate: float | None) -> None:
            if estimate is not None:
                bar.set_postfix_str(f"cost rate about {estimate:.4g}", refresh=False)
            bar.update(0 if fraction is None else min(fraction, 1) - bar.n)

        yield show
