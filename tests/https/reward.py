import sqlite3
import sys

import tillhook

url, unit, query = sys.argv[1:]
db = sqlite3.connect(":memory:")
tillhook.Ledger(db).create_table()
verifier = tillhook.Verifier("admob", ad_units=[unit], keys_url=url)
listener = tillhook.Listener(verifier, db, grant=lambda event, db: print("granted"))
print(listener.handle(b"", query=query).status)
