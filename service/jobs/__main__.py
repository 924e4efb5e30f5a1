"""One worker process, as the supervisor starts it. Operators use `shockwise worker`."""

import logging
import os
import signal
import sys
import threading
import time

_SECONDS_TO_STOP = 3


def main() -> None:
    stopping, loaded = threading.Event(), threading.Event()

    def stop_with_supervisor() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop()

    def stop() -> None:
        stopping.set()
        # The job is safe even if the database is too slow for a handover.
        time.sleep(_SECONDS_TO_STOP if loaded.is_set() else 0)
        os._exit(0)

    threading.Thread(target=stop_with_supervisor, daemon=True).start()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: threading.Thread(target=stop, daemon=True).start())

    from service.jobs.worker import work
    from service.logs import configure_logs
    from service.settings import Settings

    settings = Settings()
    configure_logs(settings)
    loaded.set()
    # A normal exit would wait for the thread that runs the job.
    try:
        work(sys.argv[1], settings, stopping)
    except Exception:
        logging.getLogger("service.jobs").exception("The worker failed.")
        os._exit(1)
    os._exit(0)


if __name__ == "__main__":
    main()
