"""Connections to SQLite and PostgreSQL: some that fail fast, and some that wait out an outage."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path
from typing import Any

import sqlalchemy as sa

# For a lock or a connection. Under the API's deadline, so that the cause reaches the log.
_TIMEOUT_SECONDS = 3
# As good as for ever, and within the milliseconds that SQLite can count.
_ENDLESS_SECONDS = 1_000_000
# How soon a waiting connection notices that the database is back.
_RECONNECT_SECONDS = 0.5
# How long PostgreSQL lets a process that has frozen in a transaction keep its locks.
_IDLE_LOCK_SECONDS = 5
# How long a connection to a machine that has vanished is taken to be open.
_SILENT_PEER_SECONDS = 10
# Small, since a stock PostgreSQL allows 100 connections in all.
_POOL_SIZE = 8
_UNDEFINED_TABLE = "42P01"


class DatabaseLockedError(OSError):
    """Stands for SQLite's own error, which DBOS's client would retry for ever."""


class DatabaseReplacedError(OSError):
    """The database has lost its tables, or its file is no longer the one that was opened."""


def create_sqlite_file(folder: Path) -> sa.URL:
    """Make the file if there is none, and let its readers work beside a writer."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    file = folder / "jobs.sqlite"
    deadline = time.monotonic() + _TIMEOUT_SECONDS
    with closing(sqlite3.connect(file, timeout=_TIMEOUT_SECONDS)) as connection:
        while True:
            try:
                connection.execute("PRAGMA journal_mode = WAL")
                return sa.URL.create("sqlite", database=str(file))
            except sqlite3.OperationalError as error:
                # SQLite does not wait its turn for this one statement.
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(_RECONNECT_SECONDS)


def failing_engine(url: sa.URL) -> sa.Engine:
    """Raises within seconds if the database cannot be used."""
    engine = _engine(url, _TIMEOUT_SECONDS)

    @sa.event.listens_for(engine, "handle_error")
    def name_the_cause(context: sa.engine.ExceptionContext) -> None:
        error = context.original_exception
        sqlite_text = str(error) if isinstance(error, sqlite3.Error) else ""
        if "is locked" in sqlite_text:
            raise DatabaseLockedError("Another process holds SQLite's write lock.")
        if "no such table" in sqlite_text or getattr(error, "sqlstate", "") == _UNDEFINED_TABLE:
            raise DatabaseReplacedError("The job database has lost its tables.")

    if url.get_backend_name() == "sqlite":
        file = Path(str(url.database))
        inode = file.stat().st_ino

        @sa.event.listens_for(engine, "checkout")
        def require_same_file(*_: object) -> None:
            # An open connection would go on writing to a deleted file, which nobody else reads.
            if not file.exists() or file.stat().st_ino != inode:
                raise DatabaseReplacedError(f"{file} was deleted or replaced.")

    return engine


def waiting_engine(url: sa.URL) -> sa.Engine:
    """Blocks while the database is locked or down, and goes on as soon as it is back.

    DBOS doubles its pause after each error, to over a minute. With this engine it sees only one.
    """
    engine = _engine(url, _ENDLESS_SECONDS)

    @sa.event.listens_for(engine, "do_connect")
    def connect_when_possible(dialect: Any, _: object, arguments: Any, options: Any) -> Any:
        while True:
            try:
                return dialect.connect(*arguments, **options)
            except dialect.loaded_dbapi.OperationalError:
                time.sleep(_RECONNECT_SECONDS)

    return engine


def _engine(url: sa.URL, wait_seconds: float) -> sa.Engine:
    is_sqlite = url.get_backend_name() == "sqlite"
    options: dict[str, object]
    if is_sqlite:
        options = {"timeout": wait_seconds, "isolation_level": "IMMEDIATE"}
        setup = "PRAGMA foreign_keys = ON"
    else:
        options = {
            "connect_timeout": _TIMEOUT_SECONDS,
            "tcp_user_timeout": _SILENT_PEER_SECONDS * 1000,
            "keepalives_idle": _SILENT_PEER_SECONDS,
            "keepalives_interval": 1,
        }
        setup = f"SET idle_in_transaction_session_timeout = '{_IDLE_LOCK_SECONDS}s'"
    engine = sa.create_engine(
        url,
        connect_args=options,
        pool_size=_POOL_SIZE,
        max_overflow=_POOL_SIZE if is_sqlite else 0,
        pool_timeout=wait_seconds,
        pool_pre_ping=not is_sqlite,
        # An error would otherwise quote a caller's request in the log.
        hide_parameters=True,
    )

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: Any, _: object) -> None:
        connection.execute(setup)
        connection.commit()

    return engine
