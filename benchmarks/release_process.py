"""Answer each line of standard input with whichever `solvers` is on the path, and time it."""

import functools
import gc
import json
import sys
import time

import solvers


def main() -> None:
    for line in sys.stdin:
        question, request = json.loads(line)
        solve = getattr(solvers, question)
        request_class = getattr(solvers, f"{question.title().replace('_', '')}Request")
        body = json.dumps(request)
        _forget_models()
        start = time.process_time()
        try:
            answer = solve(request_class.model_validate_json(body)).model_dump_json()
        except solvers.ShockwiseError as refusal:
            answer = json.dumps({"refused": str(refusal)})
        print(f"[{time.process_time() - start}, {answer}]", flush=True)


def _forget_models() -> None:
    """Empty the bounded caches, which hold work on earlier models; the others hold constants."""
    for each in gc.get_objects():
        is_cache = type(each) is functools._lru_cache_wrapper
        if is_cache and each.__module__.startswith("solvers") and each.cache_info().maxsize:
            each.cache_clear()


if __name__ == "__main__":
    main()
