"""Lets requests learn that the server is stopping, which it tells the application only later."""

import signal
import threading
from types import FrameType

is_stopping = threading.Event()


def watch_stop_signals() -> None:
    """Call this once the server has set its own handlers, which still run."""
    is_stopping.clear()
    if threading.current_thread() is threading.main_thread():
        _note_signal(signal.SIGINT)
        _note_signal(signal.SIGTERM)


def _note_signal(number: signal.Signals) -> None:
    stop_server = signal.getsignal(number)
    if callable(stop_server):

        def stop(number: int, frame: FrameType | None) -> None:
            is_stopping.set()
            stop_server(number, frame)

        signal.signal(number, stop)
