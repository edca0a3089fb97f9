"""Each listener fetches a key set over HTTPS, and only from a server that proves its name.

Whoever can hand a listener keys can sign rewards. Each `reward` program prints what it granted
and its reply's status. The Rust listener's roots are compiled in, so it has its own test.
"""

import re
import shutil
import ssl
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from support import ROOT, csharp, dotnet, kotlin, node, php
from tillhook.testing import Signer

HERE = Path(__file__).parent
SIGNER = Signer("admob")


def run(*command, **options):
    return subprocess.run(command, check=True, text=True, timeout=120, **options)


def certify(path, *options):
    """Writes a certificate, and its key beside it."""
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    files = ["-keyout", path.with_suffix(".key"), "-out", path]
    run("openssl", "req", "-x509", "-subj", f"/CN={path.stem}", *key, *files, *options)
    return path


def authority(folder):
    return certify(folder / "root.pem", "-addext", "keyUsage=critical,keyCertSign")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return authority(tmp_path_factory.mktemp("certificates"))


class Keys(BaseHTTPRequestHandler):
    def do_GET(self):
        body = SIGNER.options["keys"].encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


@contextmanager
def key_server(folder, name, issuer):
    extensions = ["-addext", f"subjectAltName=DNS:{name}", "-addext", "basicConstraints=CA:FALSE"]
    signing = ["-CA", issuer, "-CAkey", issuer.with_suffix(".key")]
    leaf = certify(folder / f"{name}.pem", *extensions, *signing)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(leaf, leaf.with_suffix(".key"))
    with ThreadingHTTPServer(("127.0.0.1", 0), Keys) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"https://localhost:{server.server_port}/keys"
        finally:
            server.shutdown()


# Each gives the command for its program, with `root` trusted in that runtime's usual way.


def on_python(folder, root):
    return ["env", f"SSL_CERT_FILE={root}", sys.executable, HERE / "reward.py"]


def on_node(folder, root):
    (folder / "node_modules").symlink_to(node.TESTS / "node_modules")
    return ["env", f"NODE_EXTRA_CA_CERTS={root}", "node", shutil.copy(HERE / "reward.mjs", folder)]


def on_php(folder, root):
    php.install(folder)
    settings = [f"-dcurl.cainfo={root}", f"-dsys_temp_dir={folder}"]
    return ["php", *settings, shutil.copy(HERE / "reward.php", folder)]


def on_jvm(folder, root):
    store = ["-keystore", folder / "roots.p12", "-storepass", "public"]
    run("keytool", "-importcert", "-noprompt", "-file", root, *store)
    trust = ["-Djavax.net.ssl.trustStore=roots.p12", "-Djavax.net.ssl.trustStorePassword=public"]
    jars = kotlin.install(folder)
    run("javac", "-cp", jars, "-d", folder, HERE / "Reward.java")
    return ["java", "-XX:TieredStopAtLevel=1", *trust, "-cp", f"{jars}:.", "Reward"]


def on_mono(folder, root):
    home = ["env", f"XDG_CONFIG_HOME={folder}"]
    run(*home, "cert-sync", "--quiet", "--user", root)
    return [*home, "mono", csharp.compile_csharp(folder, HERE / "Reward.cs")]


def on_dotnet(folder, root):
    shutil.copy(HERE / "Reward.cs", folder / "Program.cs")
    shutil.copy(next(ROOT.glob("examples/aspnetcore/*.csproj")), folder)
    return ["env", f"SSL_CERT_FILE={root}", *dotnet.web_app(folder)]


def reward(command, folder, name, issuer):
    """A busy machine can spend the fetch's time limit, and then Google would retry too."""
    arguments = [SIGNER.options["ad_units"][0], SIGNER.callback().query]
    env = {k: v for k, v in php.environment().items() if not k.lower().endswith("_proxy")}
    for _ in range(5):
        with key_server(folder, name, issuer) as url:
            done = run(*command, url, *arguments, cwd=folder, env=env, capture_output=True)
        if not re.search("answer within|timed out", done.stderr):
            break
    return done.stdout.split(), done.stderr


@pytest.mark.parametrize("runtime", [on_python, on_node, on_php, on_jvm, on_mono, on_dotnet])
def test_only_the_named_server_is_believed(runtime, root, tmp_path):
    command = runtime(tmp_path, root)
    for name, issuer in ("localhost", authority(tmp_path)), ("another.test", root):
        printed, log = reward(command, tmp_path, name, issuer)
        assert printed == ["500"], log
        assert re.search(
            "could not be fetched.*(certificate|SSL|PKIX|DNS name|TrustFailure)", log
        ), log
    printed, log = reward(command, tmp_path, "localhost", root)
    assert printed == ["granted", "200"], log
