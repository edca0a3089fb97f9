"""Installs the Composer archive, and serves it with php-fpm behind nginx."""

import json
import os
import pwd
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

from . import ROOT
from .databases import free_port
from .examples import SECRET

PACKAGE = "vendor/tillhook/tillhook"
USER = pwd.getpwuid(os.geteuid()).pw_name

FPM = """
[global]
error_log = {folder}/fpm.log
[shop]
user = {user}
listen = 127.0.0.1:{fpm_port}
pm = static
pm.max_children = 2
env[XSOLLA_SECRET] = {secret}
env[DATABASE] = {folder}/shop.sqlite3
env[DSN] = sqlite:{folder}/shop.sqlite3
"""

NGINX = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log off;
    client_max_body_size 8m;
    client_body_temp_path temp;
    fastcgi_temp_path temp;
    proxy_temp_path temp;
    scgi_temp_path temp;
    uwsgi_temp_path temp;
    server {{
        listen 127.0.0.1:{port};
        location / {{
            include /etc/nginx/fastcgi_params;
            fastcgi_param SCRIPT_FILENAME {folder}/{script};
            fastcgi_pass 127.0.0.1:{fpm_port};
        }}
    }}
}}
"""


def environment(**more):
    """Without TILLHOOK_LIBRARY, so that the archive's own library is the one under test."""
    return {name: value for name, value in os.environ.items() if name != "TILLHOOK_LIBRARY"} | more


def install(folder, archives=ROOT / "build/composer", debian=()):
    """`debian` names libraries under /usr/share/php, which join the project's autoloader."""
    files = [f"/usr/share/php/{name}/autoload.php" for name in debian]
    project = {
        "repositories": [{"type": "artifact", "url": str(archives)}, {"packagist.org": False}],
        "require": {"tillhook/tillhook": "*"},
        "autoload": {"files": files, "psr-4": {"App\\": "src/"}},
    }
    (folder / "composer.json").write_text(json.dumps(project))
    env = environment(COMPOSER_HOME=str(folder / ".composer"), COMPOSER_ALLOW_SUPERUSER="1")
    subprocess.run(
        ["composer", "install", "--quiet", "--no-interaction"], cwd=folder, env=env, check=True
    )


def preloading(folder):
    """The settings that the manual gives."""
    header = folder / "tillhook.h"
    command = ["php", folder / "vendor/bin/tillhook-ffi-header"]
    header.write_bytes(subprocess.check_output(command, env=environment()))
    return {
        "opcache.preload": folder / PACKAGE / "preload.php",
        "opcache.preload_user": USER,
        "ffi.preload": header,
    }


@contextmanager
def serve_for_development(folder, *flags):
    port = free_port()
    with _listening(["php", *flags, "-S", f"127.0.0.1:{port}", folder / "index.php"], port):
        yield port


@contextmanager
def _listening(command, port):
    with subprocess.Popen(command, env=environment()) as server:
        try:
            deadline = time.monotonic() + 30
            while True:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                assert server.poll() is None, f"{command} stopped"
                assert time.monotonic() < deadline, f"{command} did not start"
                time.sleep(0.02)
            yield
        finally:
            server.terminate()


@contextmanager
def serve(folder, settings, script="index.php"):
    """Serves `script` in `folder` with these php.ini settings, and gives the port."""
    values = {"folder": folder, "user": USER, "secret": SECRET, "fpm_port": free_port()}
    (folder / "fpm.conf").write_text(FPM.format(**values))
    fpm = [max(Path("/usr/sbin").glob("php-fpm*")), "-F", "-R", "-y", folder / "fpm.conf"]
    fpm += [f"-d{name}={value}" for name, value in ({"ffi.enable": "preload"} | settings).items()]
    with _listening(fpm, values["fpm_port"]):
        port = free_port()
        (folder / "nginx.conf").write_text(NGINX.format(port=port, script=script, **values))
        nginx = ["/usr/sbin/nginx", "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
        with _listening(nginx, port):
            yield port


@contextmanager
def example(folder, **where):
    """Gives the port of the example, whose database is `folder`/shop.sqlite3."""
    install(folder, **where)
    shutil.copy(ROOT / "examples/php/index.php", folder)
    with serve(folder, preloading(folder)) as port:
        yield port
