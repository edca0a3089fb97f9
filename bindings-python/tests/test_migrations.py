"""The tables through Django's and Alembic's own commands."""

import json
import subprocess
import sys

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

import tillhook
from support import ROOT
from support.docs import snippets
from tillhook.sqlalchemy_tables import add_tables

URLS = {
    "sqlite": "sqlite:///{}",
    "postgresql": "postgresql+psycopg://tillhook@127.0.0.1:{}/migrated",
    "mysql": "mysql+pymysql://tillhook@127.0.0.1:{}/migrated",
    "mariadb": "mariadb+pymysql://tillhook@127.0.0.1:{}/migrated",
}
TABLES = "tillhook_ledger", "tillhook_payments", "tillhook_journal"
DEFINITIONS = {
    "sqlite": "SELECT c.name, c.type, c.'notnull', c.pk, t.sql LIKE '%WITHOUT ROWID%' "
    "FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.name = '{}'",
    "postgresql": "SELECT column_name, data_type, collation_name, is_nullable "
    "FROM information_schema.columns WHERE table_name = '{}' ORDER BY 1",
    "mysql": "SHOW CREATE TABLE {}",
}


class Game:
    """An empty database of its own, since a schema diff sees every table."""

    def __init__(self, dialect, databases, folder):
        self.name = dialect.replace("mariadb", "mysql")
        self.address = folder / "game.sqlite3"
        if dialect != "sqlite":
            self.address = databases(self.name).address
            with databases(self.name).connect(autocommit=True) as db:
                db.cursor().execute("DROP DATABASE IF EXISTS migrated")
                db.cursor().execute("CREATE DATABASE migrated")
        self.engine = sa.create_engine(URLS[dialect].format(self.address), poolclass=sa.NullPool)
        self.create_tables()
        self._definitions = self.definitions()
        self.drop_tables()

    def create_tables(self):
        for sql in tillhook.Ledger.schema_sql(self.name):
            self.run(sql)

    def drop_tables(self):
        for table in TABLES:
            self.run(f"DROP TABLE {table}")

    def definitions(self):
        return [self.run(DEFINITIONS[self.name].format(table)) for table in TABLES]

    def run(self, sql):
        with self.engine.begin() as db:
            result = db.execute(sa.text(sql))
            return result.all() if result.returns_rows else None

    def new_claims(self):
        """Of two ids that differ only in case, in tables that must be as the core makes them."""
        assert self.definitions() == self._definitions
        assert all(self._definitions)
        with self.engine.connect() as db:
            return tillhook.Ledger(db).adopt("stripe", ["pi_a", "pi_A"])


def manage(folder, databases, commands, extra=""):
    """Runs management commands in one process, and returns what they print."""
    (folder / "manage.py").write_text(
        "import django\nfrom django.conf import settings\n"
        "from django.core.management import call_command\n"
        f"settings.configure(INSTALLED_APPS=['tillhook.django_app'], DATABASES={databases!r})\n"
        f"{extra}\ndjango.setup()\nfor it in {commands!r}: call_command(*it.split())\n"
    )
    return subprocess.check_output([sys.executable, "manage.py"], cwd=folder, text=True)


@pytest.mark.parametrize("dialect", ["sqlite", "postgresql", "mysql"])
def test_django(dialect, databases, tmp_path):
    game = Game(dialect, databases, tmp_path)
    where = {"NAME": "migrated", "USER": "tillhook", "HOST": "127.0.0.1", "PORT": game.address}
    settings = {"default": where | {"ENGINE": f"django.db.backends.{dialect}"}}
    if dialect == "sqlite":
        settings = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": str(game.address)}}
    checks = ["check --database default --fail-level WARNING", "makemigrations --check"]
    said = manage(tmp_path, settings, [*checks, "sqlmigrate tillhook 0001", "migrate"])
    assert tillhook.Ledger.table_sql(dialect) in said
    assert game.new_claims() == 2

    # Backwards leaves the table, so forwards then meets one that is already there.
    manage(tmp_path, settings, ["migrate tillhook zero", "migrate", "dumpdata -o all.json"])
    assert game.new_claims() == 0
    assert len(json.loads((tmp_path / "all.json").read_text())) >= 2
    manage(tmp_path, settings, ["flush --noinput", "loaddata all.json"])
    assert game.new_claims() == 0


def test_django_without_the_app_is_told_to_add_it():
    program = (
        "import django.conf, django.db, tillhook, tillhook.testing\n"
        "memory = {'ENGINE': 'django.db.backends.sqlite3', 'NAME': ':memory:'}\n"
        "django.conf.settings.configure(DATABASES={'default': memory})\n"
        "sent = tillhook.testing.Signer('spil', 's').callback()\n"
        "event = tillhook.Verifier('spil', 's').verify(sent.body)\n"
        "tillhook.Ledger(django.db.connection).process(event, print)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert '"tillhook.django_app" to INSTALLED_APPS' in done.stderr.splitlines()[-1]


def test_django_asks_the_router(tmp_path):
    settings = {
        it: {"ENGINE": "django.db.backends.sqlite3", "NAME": it} for it in ("default", "shop")
    }
    router = (
        "class Router:\n"
        "    def allow_migrate(self, db, app_label, **hints): return db == 'shop'\n"
        "settings.DATABASE_ROUTERS = [Router()]"
    )
    manage(tmp_path, settings, ["migrate", "migrate --database shop"], router)
    for name in settings:
        engine = sa.create_engine(f"sqlite:///{tmp_path / name}", poolclass=sa.NullPool)
        assert {sa.inspect(engine).has_table(it) for it in TABLES} == {name == "shop"}


@pytest.mark.parametrize(
    ("written_on", "dialect"), [*((it, it) for it in URLS), ("sqlite", "mysql")]
)
def test_alembic(written_on, dialect, databases, tmp_path):
    game = Game(dialect, databases, tmp_path)
    config = Config(tmp_path / "alembic.ini")
    command.init(config, str(tmp_path / "migrations"))
    recipe = next(it for it in snippets(ROOT / "docs/python.md", "python") if "alembic" in it)
    (tmp_path / "migrations/env.py").write_text(
        f"{recipe}\nfrom sqlalchemy import Column, Integer, Table\n"
        "Table('goods', target_metadata, Column('gems', Integer))\n"
        "with context.config.attributes['engine'].begin() as db: run_migrations(db)\n"
    )
    config.attributes["engine"] = Game(written_on, databases, tmp_path).engine
    command.revision(config, autogenerate=True)
    config.attributes["engine"] = game.engine
    command.upgrade(config, "head")
    assert game.new_claims() == 2
    command.check(config)

    # A game that had only the first table gets the others from its next revision.
    game.run("DROP TABLE tillhook_payments")
    game.run("DROP TABLE tillhook_journal")
    command.revision(config, autogenerate=True)
    command.upgrade(config, "head")
    assert game.new_claims() == 0

    command.downgrade(config, "base")
    assert not sa.inspect(game.engine).has_table("goods")
    command.upgrade(config, "head")
    assert game.new_claims() == 0

    game.drop_tables()
    game.create_tables()
    command.check(config)


def test_create_all_puts_the_tables_where_the_ledger_looks(databases, tmp_path):
    game, metadata = Game("postgresql", databases, tmp_path), sa.MetaData(schema="elsewhere")
    add_tables(metadata)
    add_tables(metadata)
    metadata.create_all(game.engine)
    assert game.new_claims() == 2
