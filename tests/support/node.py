"""Installs the Node package as a user would, and starts the servers that a page needs."""

import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager

from . import QUICK_BUILD, ROOT
from .databases import SERVERS

TESTS = ROOT / "bindings-node/tests"
VARIABLES = {
    "postgresql": {
        "TILLHOOK_POSTGRESQL_PORT": "{}",
        "DATABASE_URL": "postgresql://tillhook@127.0.0.1:{}/tillhook",
    },
    "mysql": {"TILLHOOK_MYSQL_PORT": "{}"},
    "mongodb": {
        "TILLHOOK_MONGODB_PORT": "{}",
        "MONGODB_URL": "mongodb://127.0.0.1:{}/tillhook?replicaSet=tillhook",
    },
}


@contextmanager
def servers_for(page):
    """An environment with an empty server for each database whose variable the page names."""
    env, text = dict(os.environ), page.read_text()
    with ExitStack() as stack:
        for name, variables in VARIABLES.items():
            if any(variable in text for variable in variables):
                port = stack.enter_context(SERVERS[name]()).address
                env |= {variable: form.format(port) for variable, form in variables.items()}
        yield env


def example(folder, source=None):
    """`source` is a tarball, which must need no script, or a git URL."""
    source = str(source or next(ROOT.glob("build/npm/*.tgz")))
    (folder / "package.json").write_text("{}")
    scripts = ["--ignore-scripts"] if source.endswith(".tgz") else []
    subprocess.run(["npm", "install", *scripts, source], cwd=folder, env=QUICK_BUILD, check=True)
    (folder / "node_modules/better-sqlite3").symlink_to(TESTS / "node_modules/better-sqlite3")
    return ["node", shutil.copy(ROOT / "examples/node/server.mjs", folder)]
