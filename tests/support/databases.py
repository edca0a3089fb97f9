"""Throw-away database servers on loopback.

`python -m support.databases COMMAND...` runs a command beside a PostgreSQL and a MariaDB, whose
ports it gets as TILLHOOK_POSTGRESQL_PORT and TILLHOOK_MYSQL_PORT, and a PgBouncer before the first
at TILLHOOK_PGBOUNCER_PORT. User and database are `tillhook`.
With `--mongodb` first, a replica set is at TILLHOOK_MONGODB_PORT too.
With TILLHOOK_MYSQLD, that MySQL program runs in MariaDB's place.
"""

import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

MONGOD = Path(__file__).parents[2] / "build/conda/mongodb-8.0/bin/mongod"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def connect(name, address, **options):
    """`address` is a server's port, or SQLite's file."""
    if name == "sqlite":
        return sqlite3.connect(address, check_same_thread=False, **options)
    where = {"host": "127.0.0.1", "port": int(address), "user": "tillhook", **options}
    if name == "postgresql":
        import psycopg

        return psycopg.connect(dbname="tillhook", **where)
    import pymysql

    # Under this flag an upsert counts a duplicate as a row, so the tests always set it.
    flag = pymysql.constants.CLIENT.FOUND_ROWS
    return pymysql.connect(database="tillhook", client_flag=flag, **where)


class Database:
    """A context manager that makes the database, starts it, and leaves nothing behind."""

    name = ""
    account = None  # Who runs the server where we are root, which servers refuse to be.
    process = None

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix=f"tillhook-{self.name}-"))
        self.user = self.account if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(self.folder, self.user)
        self.address = free_port()
        try:
            self.create()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self.folder, ignore_errors=True)

    def connect(self, **options):
        return connect(self.name, self.address, **options)

    def run(self, *statements):
        """Commits the statements on a connection of their own, and returns the last one's rows."""
        with closing(self.connect()) as db, closing(db.cursor()) as cursor:
            for statement in statements:
                cursor.execute(statement)
            rows = [tuple(row) for row in cursor.fetchall()] if cursor.description else []
            db.commit()
            return rows

    def prepare(self, *command, stdin=""):
        options = {"user": self.user, "cwd": self.folder, "capture_output": True, "text": True}
        done = subprocess.run(command, input=stdin, **options)
        assert done.returncode == 0, done.stdout + done.stderr

    def start(self):
        log = self.folder / "log"
        with log.open("a") as output:
            self.process = subprocess.Popen(
                self.command(), user=self.user, cwd=self.folder, stdout=output, stderr=output
            )
        deadline = time.monotonic() + 90
        while self.process.poll() is None and time.monotonic() < deadline:
            with suppress(Exception):
                return self.answers()
            time.sleep(0.05)
        raise RuntimeError(f"{self.name} did not start:\n{log.read_text()}")

    def answers(self):
        self.run("SELECT 1")

    def crash(self):
        """Stops the server with no clean shutdown."""
        if self.process:
            self.process.send_signal(self.crash_signal)
            self.process.wait()
            self.process = None


class Sqlite(Database):
    name = "sqlite"

    def create(self):
        self.address = str(self.folder / "game.sqlite3")
        self.run("PRAGMA journal_mode=WAL")


class Postgresql(Database):
    name = "postgresql"
    account = "postgres"
    crash_signal = signal.SIGQUIT  # Takes the backends along, as a power cut would.

    def program(self, name):
        debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
        return debian[-1] if debian else name

    def create(self):
        options = ["-U", "tillhook", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
        self.prepare(self.program("initdb"), *options, "data")
        single = [self.program("postgres"), "--single", "-D", "data", "postgres"]
        self.prepare(*single, stdin="CREATE DATABASE tillhook\n")
        self.start()

    def command(self):
        where = ["-D", "data", "-h", "127.0.0.1", "-p", str(self.address), "-k", ""]
        return [self.program("postgres"), *where, "-c", "deadlock_timeout=100ms"]


class PgBouncer(Database):
    """PostgreSQL behind a pooler in transaction mode: `server`, or one of its own."""

    name = "postgresql"
    account = "postgres"
    crash_signal = signal.SIGKILL

    def __init__(self, server=None):
        self.server = server
        self.stack = ExitStack()

    def __exit__(self, *_):
        with self.stack:
            super().__exit__()

    def create(self):
        self.server = self.server or self.stack.enter_context(Postgresql())
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\ntillhook = host=127.0.0.1 port={self.server.address} user=tillhook\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.address}\n"
            "unix_socket_dir =\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 3\n"
            "ignore_startup_parameters = extra_float_digits\n"
        )
        self.start()

    def command(self):
        return [shutil.which("pgbouncer") or "/usr/sbin/pgbouncer", "pgbouncer.ini"]


class Mysql(Database):
    name = "mysql"
    account = "mysql"
    crash_signal = signal.SIGKILL
    mysqld = os.environ.get("TILLHOOK_MYSQLD")

    def options(self):
        own = "--mysqlx=off" if self.mysqld else "--innodb-log-file-size=16M"
        return ["--no-defaults", f"--datadir={self.folder}/data", f"--tmpdir={self.folder}", own]

    def create(self):
        if self.mysqld:
            self.prepare(self.mysqld, *self.options(), "--initialize-insecure")
        else:
            self.prepare("mariadb-install-db", *self.options(), "--skip-test-db")
        (self.folder / "init.sql").write_text(
            "CREATE DATABASE IF NOT EXISTS tillhook CHARACTER SET utf8mb4;\n"
            "CREATE USER IF NOT EXISTS tillhook@'127.0.0.1';\n"
            "GRANT ALL ON *.* TO tillhook@'127.0.0.1';\n"
        )
        self.start()

    def command(self):
        return [
            self.mysqld or shutil.which("mariadbd") or "/usr/sbin/mariadbd",
            *self.options(),
            "--bind-address=127.0.0.1",
            "--skip-name-resolve",
            f"--port={self.address}",
            f"--socket={self.folder}/socket",
            f"--init-file={self.folder}/init.sql",
        ]


class Mongodb(Database):
    """A replica set of one, since a lone server has no transactions."""

    name = "mongodb"
    crash_signal = signal.SIGKILL

    def create(self):
        self.start()
        with self.connect() as client:
            member = {"_id": 0, "host": f"127.0.0.1:{self.address}"}
            client.admin.command("replSetInitiate", {"_id": "tillhook", "members": [member]})
            deadline = time.monotonic() + 60
            while not client.admin.command("hello")["isWritablePrimary"]:
                assert time.monotonic() < deadline, "mongodb elected no primary"
                time.sleep(0.05)

    def connect(self, **options):
        import pymongo

        return pymongo.MongoClient("127.0.0.1", self.address, directConnection=True, **options)

    def answers(self):
        with self.connect(serverSelectionTimeoutMS=200) as client:
            client.admin.command("ping")

    def command(self):
        where = ["--dbpath", ".", "--bind_ip", "127.0.0.1", "--port", str(self.address)]
        return [MONGOD, *where, "--nounixsocket", "--replSet", "tillhook"]


DATABASES = {database.name: database for database in (Sqlite, Postgresql, Mysql)}
DATABASES["pgbouncer"] = PgBouncer
SERVERS = DATABASES | {"mongodb": Mongodb}

if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    command = sys.argv[1:]
    with ExitStack() as stack:
        servers = {"POSTGRESQL": stack.enter_context(Postgresql())}
        servers["PGBOUNCER"] = stack.enter_context(PgBouncer(servers["POSTGRESQL"]))
        servers["MYSQL"] = stack.enter_context(Mysql())
        if command[0] == "--mongodb":
            servers["MONGODB"], command = stack.enter_context(Mongodb()), command[1:]
        ports = {f"TILLHOOK_{name}_PORT": str(it.address) for name, it in servers.items()}
        sys.exit(subprocess.call(command, env=os.environ | ports))
