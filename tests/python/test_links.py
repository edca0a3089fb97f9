"""Two events that only a link ties together arrive at the same moment, on two connections."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from functools import partial
from itertools import permutations

import pytest

import proof
import tillhook
from proof import links


@pytest.mark.parametrize("name", ["postgresql", "mysql", "mongodb"])
def test_the_halves_of_a_link_do_not_miss_each_other(databases, name):
    database, meeting = databases(name), None

    def move(sign, connection, event, tx):
        if sign:
            payment = int(event.purchase.transaction_id.removeprefix("in_"))
            if name == "mongodb":
                connection.moves.insert_one({"payment": payment, "gems": sign}, session=tx)
            else:
                tx.cursor().execute(f"INSERT INTO moves VALUES ({payment}, {sign})")
        # Unless a lock keeps the other out, both have now decided, and neither has committed.
        with suppress(threading.BrokenBarrierError):
            meeting.wait()

    def deliver(connection, sent):
        signs = {"grant": 1, "revoke": -1, "restore": 1, "notify": 0}
        handlers = {action: partial(move, sign, connection) for action, sign in signs.items()}
        listener = tillhook.Listener(links.verifier(), connection, **handlers)
        assert any(listener.handle(sent.body, sent.headers).status == 200 for _ in range(5))

    with ExitStack() as stack, ThreadPoolExecutor(2) as threads:
        connections = [stack.enter_context(closing(database.connect())) for _ in range(2)]
        if name == "mongodb":
            connections[0].drop_database("game")
            connections = [client.game for client in connections]
        else:
            proof.create_tables(database, ["links"])
        for payment, order in enumerate(permutations(range(3))):
            life = links.life(payment, "player-1", 1)
            earlier, *racing = (life[step] for step in order)
            meeting = threading.Barrier(1)
            deliver(connections[0], earlier)
            meeting = threading.Barrier(2, timeout=0.2)
            list(threads.map(deliver, connections, racing))
        if name == "mongodb":
            moves = [(it["payment"], it["gems"]) for it in connections[0].moves.find()]
        else:
            moves = database.run("SELECT payment, gems FROM moves")
    found = [sorted(gems for id, gems in moves if id == payment) for payment in range(6)]
    assert found[:2] == [[-1, 1]] * 2  # There the invoice came first.
    assert all(it in ([], [-1, 1]) for it in found), found
