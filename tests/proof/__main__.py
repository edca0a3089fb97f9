import argparse
import sys
import time

from support.databases import DATABASES

from . import RUNS, run

parser = argparse.ArgumentParser(description="The exactly-once proof, on each database")
parser.add_argument("--payments", type=int, required=True)
parser.add_argument("--kills", type=int, required=True)
parser.add_argument("--seed", type=int, default=1)
arguments = parser.parse_args()

wrong = 0
for name, flags in RUNS:
    started = time.monotonic()
    with DATABASES[name]() as database:
        outcome = run(database, flags=flags, **vars(arguments))
    print(
        f"{', '.join([name, *flags])}: {outcome} in {time.monotonic() - started:.0f} s", flush=True
    )
    wrong += outcome.wrong_payments + outcome.wrong_balances
sys.exit(1 if wrong else 0)
