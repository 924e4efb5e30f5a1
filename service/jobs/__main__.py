"""One worker process, as the supervisor starts it. Operators use `shockwise worker`."""

import logging
import os
import signal
import sys
import threading
import time
from contextlib import suppress

from service.jobs.supervisor import LOADED, LOADING, PULSE_SECONDS

# For handing back the job, which is safe even if the database is too slow for that.
_SECONDS_TO_STOP = 3


def main() -> None:
    stopping, loaded = threading.Event(), threading.Event()
    # Whatever a library prints goes to the log, and not to the supervisor.
    supervisor = os.dup(1)
    with suppress(OSError):
        os.dup2(2, 1)

    def stop_with_supervisor() -> None:
        # It writes, since on Windows a thread that waits to read a pipe hangs numpy's import.
        with suppress(OSError):
            while True:
                os.write(supervisor, LOADED if loaded.is_set() else LOADING)
                time.sleep(PULSE_SECONDS)
        stop()

    def stop() -> None:
        stopping.set()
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
