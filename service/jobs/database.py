"""The job database: its tables, and the little that differs between SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import psycopg
import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, WorkflowStatus
from dbos import error as dbos_error

from service.jobs import engines, stored
from service.settings import Settings

OUTAGES = (sa.exc.SQLAlchemyError, sqlite3.Error, psycopg.Error, OSError, dbos_error.DBOSException)
"""What is raised when the database cannot be used."""

# Any number that other applications are unlikely to use: "shock" in ASCII.
_ADVISORY_LOCK = 0x73686F636B
# Stands for the real schema. It must have a name: DBOS's statements run on our connections and on
# its own, and SQLAlchemy refuses a cached one if only some of those translate the unnamed schema.
_SCHEMA = "shockwise_jobs"

# DBOS's own table, for what its client cannot express: counts, pages, and changes that are
# conditional on a status. Minor releases change it, so pyproject.toml pins the minor version.
workflows = sa.Table(
    "workflow_status",
    sa.MetaData(schema=_SCHEMA),
    sa.Column("workflow_uuid", sa.Text),
    sa.Column("name", sa.Text),
    sa.Column("status", sa.Text),
    sa.Column("queue_name", sa.Text),
    sa.Column("authenticated_user", sa.Text),
    sa.Column("executor_id", sa.Text),
    sa.Column("owner_xid", sa.Text),
    sa.Column("recovery_attempts", sa.BigInteger),
    sa.Column("created_at", sa.BigInteger),
    sa.Column("attributes", sa.JSON),
)
heartbeats = sa.Table(
    "shockwise_workers",
    sa.MetaData(schema=_SCHEMA),
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("seen_at", sa.BigInteger, nullable=False),
)

# SQLite uses DBOS's partial indexes only for a query that repeats their condition word for word.
_IN_FLIGHT = "status IN ('ENQUEUED', 'PENDING')"
is_in_flight: sa.ColumnElement[bool] = sa.literal_column(_IN_FLIGHT)
has_failed: sa.ColumnElement[bool] = sa.literal_column(
    f"status IN ('ERROR', 'CANCELLED', '{stored.GIVEN_UP}')"
)


class Database:
    """An open job database. Opening creates or migrates its tables."""

    def __init__(self, settings: Settings) -> None:
        self.is_sqlite = settings.database_url is None
        if settings.database_url is None:
            self.url = engines.create_sqlite_file(settings.data_dir.expanduser().absolute())
        else:
            url = sa.make_url(settings.database_url.get_secret_value())
            self.url = url.set(drivername="postgresql+psycopg")
        engine = engines.failing_engine(self.url)
        schema = None if self.is_sqlite else "dbos"
        self.engine = engine.execution_options(schema_translate_map={_SCHEMA: schema})
        self._polling_connection: Any = None
        try:
            # DBOS would take far longer to find that the database is down.
            engine.connect().close()
            DBOS.migrate(self.url.render_as_string(hide_password=False))
            with self.engine.begin() as connection:
                self.lock(connection)
                heartbeats.create(connection, checkfirst=True)
            self.client = DBOSClient(
                system_database_engine=engine,
                application_name=stored.APPLICATION,
                serializer=DBOSPortableJSONSerializer(),
                retry_connection_errors=False,
            )
        except BaseException:
            engine.dispose()
            raise

    def close(self) -> None:
        self.client.destroy()
        self.engine.dispose()

    def lock(self, connection: sa.Connection, number: int = _ADVISORY_LOCK) -> None:
        """Let the rest of this transaction overlap no other that takes this lock, anywhere."""
        if not self.is_sqlite:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(number)))
        elif not getattr(connection.connection.driver_connection, "in_transaction", False):
            connection.exec_driver_sql("BEGIN IMMEDIATE")

    @contextmanager
    def slow_transaction(self, idle_seconds: int) -> Iterator[sa.Connection]:
        """A transaction that PostgreSQL lets pause for longer than others."""
        with self.engine.begin() as connection:
            if not self.is_sqlite:
                setting = f"idle_in_transaction_session_timeout = '{idle_seconds}s'"
                connection.exec_driver_sql(f"SET LOCAL {setting}")
            yield connection

    def ago(self, seconds: float) -> sa.ColumnElement[int]:
        """A past time in epoch milliseconds, on one clock for all machines."""
        if self.is_sqlite:
            return sa.literal(round((time.time() - seconds) * 1000))
        return sa.cast((sa.extract("epoch", sa.func.now()) - seconds) * 1000, sa.BigInteger)

    def states(self, ids: Sequence[str]) -> dict[str, WorkflowStatus]:
        """Those of the workflows that exist, without their inputs and outputs."""
        if not ids:
            return {}
        found = self.client.list_workflows(
            workflow_ids=list(ids), load_input=False, load_output=False
        )
        return {workflow.workflow_id: workflow for workflow in found}

    def has_queued_work(self) -> bool:
        return self._poll(f"queue_name = '{stored.QUEUE}' AND status = 'ENQUEUED'")

    def has_unfinished_work(self) -> bool:
        return self._poll(f"queue_name IN ('{stored.QUEUE}', '{stored.HOLDING_QUEUE}')")

    def _poll(self, condition: str) -> bool:
        """For one thread only. It goes straight to the driver, which costs far less."""
        table = "workflow_status" if self.is_sqlite else "dbos.workflow_status"
        query = (
            f"SELECT 1 FROM {table} WHERE {condition} AND {_IN_FLIGHT} ORDER BY priority LIMIT 1"
        )
        if self._polling_connection is None:
            pooled = self.engine.raw_connection()
            self._polling_connection = pooled.driver_connection
            pooled.detach()
            if not self.is_sqlite:
                self._polling_connection.autocommit = True
        try:
            return bool(self._polling_connection.execute(query).fetchall())
        except OUTAGES:
            broken, self._polling_connection = self._polling_connection, None
            broken.close()
            raise
