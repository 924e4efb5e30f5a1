"""Throw-away job databases that a test can take down and bring back."""

import os
import secrets
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil
import psycopg

from tests.server import free_port


@contextmanager
def opened(kind):
    """A source of empty databases: `sqlite` or `postgres`."""
    with tempfile.TemporaryDirectory() as folder:
        if kind == "sqlite":
            yield Sqlite(folder)
            return
        cluster = Postgres(folder)
        cluster.start()
        try:
            yield cluster
        finally:
            cluster.stop()


@contextmanager
def suspended(*processes):
    """Freeze those of the processes that still exist."""
    try:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        yield
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.resume()


class Sqlite:
    def __init__(self, folder):
        self._folder = folder

    def fresh(self):
        """The variables that name a new, empty database."""
        return {"SHOCKWISE_DATA_DIR": tempfile.mkdtemp(dir=self._folder)}

    @contextmanager
    def down(self, variables):
        """A file has no server to stop, so hold its write lock."""
        file = Path(variables["SHOCKWISE_DATA_DIR"], "jobs.sqlite")
        with closing(sqlite3.connect(file, timeout=30)) as connection:
            connection.execute("BEGIN EXCLUSIVE")
            yield

    stalled = down

    def execute(self, variables, statement):
        file = Path(variables["SHOCKWISE_DATA_DIR"], "jobs.sqlite")
        with closing(sqlite3.connect(file, timeout=30)) as connection, connection:
            return connection.execute(statement).fetchall()

    def empty(self, variables):
        folder = Path(variables["SHOCKWISE_DATA_DIR"])
        shutil.rmtree(folder.rename(f"{folder}.old"))

    @contextmanager
    def refusing_answers(self, variables):
        """As a nearly full disk does, which still has room for a heartbeat."""
        self.execute(
            variables,
            "CREATE TRIGGER refuse BEFORE INSERT ON workflow_output "
            "BEGIN SELECT RAISE(ABORT, 'database or disk is full'); END",
        )
        yield
        self.execute(variables, "DROP TRIGGER refuse")

    def freeze(self, process, variables):
        """Between writes, since SQLite cannot take a lock away from a process."""
        with self.down(variables):
            process.suspend()


class Postgres:
    """A cluster on a free loopback port."""

    def __init__(self, folder):
        self._folder = folder
        # PostgreSQL refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(folder, self._user)
        self._port = free_port()
        password = secrets.token_hex()
        Path(folder, "password").write_text(password)
        Path(folder, "password").chmod(0o644)
        self._url = f"postgresql://test:{password}@127.0.0.1:{self._port}"
        options = ["--username=test", "--pwfile=password", "--auth=scram-sha-256", "--no-sync"]
        self._run("initdb", *options, "--encoding=UTF8", "--no-locale")

    def fresh(self):
        name = f"jobs_{secrets.token_hex(4)}"
        with psycopg.connect(f"{self._url}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return {"SHOCKWISE_DATABASE_URL": f"{self._url}/{name}"}

    @contextmanager
    def down(self, _variables):
        self.stop()
        try:
            yield
        finally:
            self.start()

    @contextmanager
    def stalled(self, _variables):
        """Connections stay open, and nothing is answered."""
        pid = Path(self._folder, "data", "postmaster.pid").read_text().split()[0]
        server = psutil.Process(int(pid))
        server.suspend()
        with suspended(*server.children(), server):
            yield

    def execute(self, variables, statement):
        url = variables["SHOCKWISE_DATABASE_URL"]
        with psycopg.connect(url, options="-c search_path=dbos") as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else []

    def empty(self, variables):
        name = variables["SHOCKWISE_DATABASE_URL"].rpartition("/")[2]
        with psycopg.connect(f"{self._url}/postgres", autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
            connection.execute(f"CREATE DATABASE {name}")

    @contextmanager
    def refusing_answers(self, variables):
        """With the error of a full disk, which DBOS retries ever more slowly."""
        self.execute(
            variables,
            "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql "
            "AS 'BEGIN RAISE disk_full; END'; "
            "CREATE TRIGGER refuse BEFORE INSERT ON workflow_output "
            "FOR EACH ROW EXECUTE FUNCTION refuse()",
        )
        yield
        self.execute(variables, "DROP FUNCTION refuse CASCADE")

    def freeze(self, process, _variables):
        process.suspend()

    def start(self):
        options = f"-h 127.0.0.1 -p {self._port} -c unix_socket_directories= -c fsync=off"
        self._run("pg_ctl", "start", "--wait", "--log=log", "-o", options)

    def stop(self):
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def _run(self, program, *arguments):
        debian = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
        path = shutil.which(program, path=os.pathsep.join([os.environ["PATH"], *debian]))
        assert path, f"--database postgres needs PostgreSQL's {program} on the PATH"
        command = [path, "--pgdata=data", *arguments]
        subprocess.run(command, cwd=self._folder, user=self._user, check=True)
