"""Throw-away job databases that a test can take down and bring back."""

import os
import secrets
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg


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
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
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
