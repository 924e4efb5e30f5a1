"""The connection to the job database, and the little that differs between SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer
from dbos import error as dbos_error

from service.jobs.stored import APPLICATION
from service.settings import Settings

OUTAGES = (sa.exc.SQLAlchemyError, sqlite3.Error, OSError, dbos_error.DBOSException)
"""What is raised when the database cannot be used."""

IDLE_LOCK_SECONDS = 5
"""How long PostgreSQL lets a process that has vanished in a transaction keep its locks."""

# For a lock or a connection. Under the API's deadline, so that the cause reaches the log.
_TIMEOUT_SECONDS = 3
# Any number that other applications are unlikely to use: "shock" in ASCII.
_ADVISORY_LOCK = 0x73686F636B

# DBOS's own table, for the queries that its client cannot express.
workflows = sa.Table(
    "workflow_status",
    sa.MetaData(),
    sa.Column("workflow_uuid", sa.Text),
    sa.Column("status", sa.Text),
    sa.Column("queue_name", sa.Text),
    sa.Column("authenticated_user", sa.Text),
    sa.Column("executor_id", sa.Text),
    sa.Column("recovery_attempts", sa.BigInteger),
    sa.Column("created_at", sa.BigInteger),
    sa.Column("updated_at", sa.BigInteger),
    sa.Column("attributes", sa.JSON),
)
heartbeats = sa.Table(
    "shockwise_workers",
    sa.MetaData(),
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("seen_at", sa.BigInteger, nullable=False),
)


class Database:
    """An open job database. Opening creates or migrates its tables."""

    def __init__(self, settings: Settings) -> None:
        self._is_sqlite = settings.database_url is None
        if settings.database_url is None:
            engine = _sqlite_engine(settings.data_dir.expanduser().absolute())
        else:
            engine = _postgresql_engine(settings.database_url.get_secret_value())
        self.url = engine.url.render_as_string(hide_password=False)
        schema = None if self._is_sqlite else "dbos"
        self.engine = engine.execution_options(schema_translate_map={None: schema})
        try:
            # DBOS would take far longer to find that the database is down.
            engine.connect().close()
            DBOS.migrate(self.url)
            with self.exclusively() as connection:
                heartbeats.create(connection, checkfirst=True)
        except BaseException:
            engine.dispose()
            raise
        self.client = DBOSClient(
            system_database_engine=engine,
            application_name=APPLICATION,
            serializer=DBOSPortableJSONSerializer(),
            retry_connection_errors=False,
        )

    def close(self) -> None:
        self.client.destroy()
        self.engine.dispose()

    @contextmanager
    def exclusively(self) -> Iterator[sa.Connection]:
        """A transaction that overlaps no other of its kind, in any process."""
        with self.engine.begin() as connection:
            if self._is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
            yield connection

    def ago(self, seconds: float) -> sa.ColumnElement[int]:
        """A past time in epoch milliseconds, on one clock for all machines."""
        if self._is_sqlite:
            return sa.literal(round((time.time() - seconds) * 1000))
        return sa.cast((sa.extract("epoch", sa.func.now()) - seconds) * 1000, sa.BigInteger)


def _sqlite_engine(folder: Path) -> sa.Engine:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    file = folder / "jobs.sqlite"
    _use_write_ahead_log(file)
    engine = sa.create_engine(
        sa.URL.create("sqlite", database=str(file)),
        connect_args={"timeout": _TIMEOUT_SECONDS, "isolation_level": "IMMEDIATE"},
        pool_timeout=_TIMEOUT_SECONDS,
    )

    @sa.event.listens_for(engine, "connect")
    def cascade_deletes(connection: sqlite3.Connection, _: Any) -> None:
        connection.execute("PRAGMA foreign_keys = ON")

    return engine


def _use_write_ahead_log(file: Path) -> None:
    """Let readers work beside a writer. SQLite does not wait its turn for this one statement."""
    deadline = time.monotonic() + _TIMEOUT_SECONDS
    with closing(sqlite3.connect(file, timeout=_TIMEOUT_SECONDS)) as connection:
        while True:
            try:
                connection.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.05)


def _postgresql_engine(url: str) -> sa.Engine:
    engine = sa.create_engine(
        sa.make_url(url).set(drivername="postgresql+psycopg"),
        connect_args={"connect_timeout": _TIMEOUT_SECONDS, "tcp_user_timeout": 10_000},
        pool_size=8,
        max_overflow=0,
        pool_timeout=_TIMEOUT_SECONDS,
        pool_pre_ping=True,
    )

    @sa.event.listens_for(engine, "connect")
    def limit_idle_transactions(connection: Any, _: Any) -> None:
        connection.execute(f"SET idle_in_transaction_session_timeout = '{IDLE_LOCK_SECONDS}s'")
        connection.commit()

    return engine
