"""A server as in `server.py`, whose handlers write from several tasks, of which one may fail."""

import asyncio
import logging
import random
import socket
import sys
from contextlib import asynccontextmanager

import psycopg
import uvicorn
from sqlalchemy import text
from sqlalchemy.ext.asyncio import create_async_engine

import tillhook

from . import SECRET

descriptor, name, address, *_ = sys.argv[1:]
where = f"tillhook@127.0.0.1:{address}/tillhook"
idle = []


@asynccontextmanager
async def pooled():
    """Under autocommit, and never closed, so that any write that got through would stay."""
    if idle:
        db = idle.pop()
    else:
        db = await psycopg.AsyncConnection.connect(f"postgresql://{where}", autocommit=True)
    try:
        yield db
    finally:
        if not db.closed:
            idle.append(db)


async def move(event, db, sign):
    gems = sign * event.items[0].quantity

    async def write(sql):
        await asyncio.sleep(random.random() * 0.004)
        await (db.execute(text(sql)) if name == "mysql" else db.execute(sql))

    async def call_a_service():
        await asyncio.sleep(random.random() * 0.002)
        if random.random() < 0.2:
            raise TimeoutError

    await asyncio.gather(
        write(f"INSERT INTO moves VALUES ({int(event.transaction_id)}, {gems})"),
        write(f"UPDATE players SET gems = gems + {gems} WHERE id = {int(event.user_id)}"),
        call_a_service(),
    )


logging.disable()
listener = tillhook.AsyncListener(
    tillhook.Verifier("xsolla", SECRET, grant_on="order_paid"),
    create_async_engine(f"mysql+aiomysql://{where}").connect if name == "mysql" else pooled,
    grant=lambda event, db: move(event, db, +1),
    revoke=lambda event, db: move(event, db, -1),
)
config = uvicorn.Config(listener.asgi, log_config=None, lifespan="off")
uvicorn.Server(config).run([socket.socket(fileno=int(descriptor))])
