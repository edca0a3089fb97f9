from contextlib import ExitStack
from functools import cache

import pytest

from support.databases import SERVERS


@pytest.fixture(scope="session")
def databases():
    """Gives the database with a name, starting it on first use."""
    with ExitStack() as stack:
        yield cache(lambda name: stack.enter_context(SERVERS[name]()))
