"""Remembering a method's results on its instance."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])


def remember(most: int | None = None) -> Callable[[Method], Method]:
    """Keep the last `most` results, by positional arguments.

    `functools.cache` on a bound method makes a reference cycle, which would keep a solve's tables
    in memory until the garbage collector next ran.
    """

    def decorate(method: Method) -> Method:
        name = f"_remembered_{method.__name__}"

        @wraps(method)
        def remembering(self: object, *arguments: object) -> object:
            results = vars(self).setdefault(name, {})
            if arguments not in results:
                if len(results) == most:
                    del results[next(iter(results))]
                results[arguments] = method(self, *arguments)
            return results[arguments]

        return cast("Method", remembering)

    return decorate
