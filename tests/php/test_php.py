"""The PHP package as a new user gets it."""

import json
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

from support import ROOT, php
from support.docs import pages_with, snippets
from support.examples import SECRET, play
from support.web import deliver
from tillhook.testing import Signer

AUTOLOAD = "require 'vendor/autoload.php';"


@pytest.fixture
def project(tmp_path):
    php.install(tmp_path)
    shutil.copy(ROOT / "examples/php/index.php", tmp_path)
    return tmp_path


def load_error(project, *flags, **env):
    code = f"""{AUTOLOAD} try {{ new Tillhook\\Verifier('spil', 's'); }}
        catch (Tillhook\\ConfigException $error) {{ echo $error->getMessage(); }}"""
    command = ["php", *flags, "-r", code]
    return subprocess.check_output(command, cwd=project, env=php.environment(**env), text=True)


def test_the_archive_runs_the_example_under_fpm(tmp_path):
    with php.example(tmp_path) as port:
        # With the scope preloaded, no request reads the declarations.
        (tmp_path / php.PACKAGE / "tillhook.h").unlink()
        play(port, tmp_path / "shop.sqlite3")
        signer = Signer("xsolla", SECRET)
        status, body = deliver(port, replace(signer.callback(), body=b" " * 2**21))
        assert status >= 400
        assert "too_large" in body


def test_the_preload_file_alone_is_enough(project):
    settings = php.preloading(project)
    del settings["ffi.preload"]
    with php.serve(project, settings) as port:
        play(port, project / "shop.sqlite3")


def test_a_form_is_read_raw(project):
    (project / "index.php").write_text(
        f"<?php {AUTOLOAD} $verifier = new Tillhook\\Verifier('playerio', 's');"
        "echo json_encode($verifier->verifyGlobals(now: 9)->payload());"
    )
    fields = {"transactionid": "1", "paymentresult": "failure", "timestamp": 9, "a.b[c]": "d"}
    with php.serve(project, php.preloading(project)) as port:
        _, body = deliver(port, Signer("playerio", "s").sign(fields))
    assert json.loads(body)["a.b[c]"] == "d"


def test_an_exit_in_a_handler_acknowledges_nothing(project):
    (project / "index.php").write_text(
        f"<?php {AUTOLOAD} $db = new PDO('sqlite::memory:');"
        "(new Tillhook\\Ledger($db))->createTable();"
        "$verifier = new Tillhook\\Verifier('xsolla', 's', grantOn: 'order_paid');"
        "(new Tillhook\\Listener($verifier, $db, grant: fn () => exit('gone')))->handleGlobals();"
    )
    with php.serve(project, php.preloading(project)) as port:
        assert deliver(port, Signer("xsolla", "s").callback()) == (500, "gone")


def test_a_receipt_under_fpm_is_granted_once(project):
    player = "7e3fb20b-4cdb-47cc-936d-99d65f608138"
    (project / "index.php").write_text(
        f"<?php {AUTOLOAD} $db = new PDO('sqlite:{project}/shop.sqlite3');"
        "(new Tillhook\\Ledger($db))->createTable();"
        "$options = (new Tillhook\\Testing\\Signer('apple'))->options;"
        "$verifier = new Tillhook\\Verifier('apple', ...$options);"
        "(new Tillhook\\Listener($verifier, $db, grant: fn () => true))"
        f"->verifyReceipt(file_get_contents('php://input'), '{player}')->send();"
    )
    signer = Signer("apple")
    sent = replace(signer.callback(), body=signer.receipt(user_id=player).encode())
    with php.serve(project, php.preloading(project)) as port:
        for word in ["accepted", "duplicate"]:
            status, body = deliver(port, sent)
            assert (status, json.loads(body)) == (200, {"finish": True, "status": word})


def test_the_journal_under_fpm_and_an_exit_in_the_hook(project):
    (project / "index.php").write_text(
        f"<?php {AUTOLOAD} $db = new PDO('sqlite:{project}/shop.sqlite3');"
        "($ledger = new Tillhook\\Ledger($db))->createTable();"
        "$verifier = new Tillhook\\Verifier('xsolla', 's', grantOn: 'order_paid');"
        "if ($ledger->failing()) {"
        "  (new Tillhook\\Listener($verifier, $db, grant: fn () => true, journal: true))->replay();"
        "  exit($ledger->payment('xsolla', 7)->state);"
        "}"
        "$hook = fn ($delivery) => exit($delivery->code);"
        "(new Tillhook\\Listener($verifier, $db, journal: true, onDelivery: $hook))"
        "->handleGlobals();"
    )
    signer = Signer("xsolla", "s")
    with php.serve(project, php.preloading(project)) as port:
        assert deliver(port, signer.callback(is_test=True)) == (500, "test_event")
        assert deliver(port, signer.callback(transaction_id="7")) == (500, "no_handler")
        assert deliver(port, signer.callback()) == (200, "granted")


def test_fpm_without_preloading_says_what_to_set_and_acknowledges_nothing(project):
    with php.serve(project, {"display_errors": "1", "html_errors": "0"}) as port:
        status, body = deliver(port, Signer("xsolla", SECRET).callback())
    assert status == 500
    assert f"opcache.preload={project / php.PACKAGE}/preload.php" in body


def test_the_development_server_is_told_a_flag_that_works(project):
    (project / "index.php").write_text(
        f"<?php {AUTOLOAD} new Tillhook\\Verifier('tebex', 's'); echo 'loaded';"
    )
    sent = Signer("tebex", "s").callback()
    with php.serve_for_development(project, "-ddisplay_errors=1") as port:
        assert "php -d ffi.enable=1 -S" in deliver(port, sent)[1]
    with php.serve_for_development(project, "-d", "ffi.enable=1") as port:
        assert deliver(port, sent) == (200, "loaded")


def test_load_errors_say_what_to_set(project):
    assert load_error(project) == ""
    assert "set ffi.enable=preload" in load_error(project, "-dffi.enable=0")
    assert "set extension=ffi" in load_error(project, "-n")
    missing = load_error(project, TILLHOOK_LIBRARY=str(project / "none.so"))
    assert "none.so: set the environment variable TILLHOOK_LIBRARY" in missing


def test_the_systems_library_is_the_last_resort(project):
    shutil.rmtree(project / php.PACKAGE / "native")
    assert load_error(project, LD_LIBRARY_PATH=str(ROOT / "build/c/lib")) == ""


def test_another_abi_version_is_refused(project):
    header = (project / php.PACKAGE / "tillhook.h").read_text()
    names = set(re.findall(r"(tillhook_\w+)\(", header))
    (project / "other.c").write_text("".join(f"int {name}() {{ return 2; }}" for name in names))
    subprocess.run(["cc", "-shared", "-o", "other.so", "other.c"], cwd=project, check=True)
    assert "ABI version 2" in load_error(project, TILLHOOK_LIBRARY=str(project / "other.so"))


@pytest.mark.parametrize("page", pages_with("php"), ids=lambda page: page.name)
def test_snippets_run(page, project):
    # test_frameworks.py runs the recipes, each of which opens with its stack's name.
    plain = [text for text in snippets(page, "php") if not text.startswith("// ")]
    code = "\n".join([f"<?php {AUTOLOAD}", *plain])
    (project / "snippets.php").write_text(code)
    command = ["php", "-dzend.assertions=1", "-derror_reporting=-1", "snippets.php"]
    done = subprocess.run(command, cwd=project, capture_output=True, text=True, timeout=60)
    # The journal's snippet fails a delivery on purpose.
    lines = [line for line in done.stderr.splitlines() if not line.endswith(": Retry")]
    assert (done.returncode, lines) == (0, [])
