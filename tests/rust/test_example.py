"""The axum example, which `make test-listener` builds."""

from support import ROOT
from support.cli import report
from support.examples import SECRET, run_example
from support.web import serving

SHOP = [ROOT / "target/listener/debug/shop"]


def test_it_takes_purchases(tmp_path):
    run_example(SHOP, tmp_path)


def test_it_passes_the_check(tmp_path):
    with serving(SHOP, tmp_path, XSOLLA_SECRET=SECRET) as port:
        status, result = report("check", "xsolla", f"http://127.0.0.1:{port}/xsolla")
    assert (status, [check for check in result["checks"] if not check["passed"]]) == (0, [])
