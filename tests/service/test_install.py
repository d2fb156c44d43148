"""The Dockerfile's own commands, run without Docker: its folders are moved under a temporary one.

That builds a wheel and installs it outside the checkout. It is then made read-only and used by a user who
is not root, with no home folder, no compile cache and none of this process's variables.
"""

import contextlib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx
import pytest

from tests.servers import running_server
from tests.service.problems import OSCILLATOR, SWEEP, assert_cosine, ended, submit

pytestmark = pytest.mark.install

CHECKOUT = Path(__file__).parent.parent.parent
NOBODY = 65534
AS_USER = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}


def instructions(root):
    """The Dockerfile's arguments by instruction, in order."""
    text = (CHECKOUT / "Dockerfile").read_text().replace("\\\n", " ")
    text = re.sub(r"(?<=[ =])(?=/(opt|var)/)", str(root), text)
    found = {}
    for name, arguments in re.findall(r"^([A-Z]+) (.*)$", text, re.MULTILINE):
        found.setdefault(name, []).append(arguments)
    return found


def python_for_user():
    for python in (os.path.realpath(sys.executable), shutil.which("python3", path=os.defpath)):
        check = "import ensurepip, sys; sys.exit(sys.version_info < (3, 11))"
        with contextlib.suppress(OSError, TypeError):
            if subprocess.run([python, "-c", check], cwd="/", **AS_USER).returncode == 0:
                return python
    pytest.fail("No Python 3.11 with venv can be run by an unprivileged user")


@pytest.fixture(scope="module")
def image():
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        root.chmod(0o755)
        steps = instructions(root)
        source = root / "src"
        source.mkdir()
        for arguments in steps["COPY"]:
            for name in [] if arguments.startswith("--from") else arguments.split()[:-1]:
                (shutil.copytree if (CHECKOUT / name).is_dir() else shutil.copy)(
                    CHECKOUT / name, source / name
                )
        install, _make_user, warm_up = steps["RUN"]
        install = install.replace("python", shlex.quote(python_for_user()), 1)
        subprocess.run(install, shell=True, cwd=source, check=True, umask=0o022)
        shutil.rmtree(source)
        subprocess.run(["chmod", "-R", "a-w", root / "opt"], check=True)

        settings = shlex.split(steps["ENV"][0].replace("$PATH", os.defpath))
        environment = dict(setting.split("=", 1) for setting in settings) | {"HOME": "/nonexistent"}
        for name in ("GEPTRKN_DATA_DIR", "GEPTRKN_CACHE_DIR"):
            Path(environment[name]).mkdir(parents=True)
            os.chown(environment[name], AS_USER.get("user", -1), AS_USER.get("group", -1))
        subprocess.run(warm_up, shell=True, cwd="/", env=environment, check=True, **AS_USER)
        yield steps, environment
        subprocess.run(["chmod", "-R", "u+w", root / "opt"], check=True)


def serving(image):
    steps, environment = image
    return running_server(
        command=json.loads(steps["CMD"][0]),
        environment=environment,
        process_options={"cwd": "/", **AS_USER},
        host="127.0.0.1",
        data_dir=None,
    )


def test_the_image_serves_solves_and_passes_its_health_check(image):
    steps, environment = image
    cache = Path(environment["GEPTRKN_CACHE_DIR"])
    warmed = {path: path.stat().st_size for path in cache.rglob("*")}
    with serving(image) as server:
        for engine in ("numexpr", "native"):
            assert_cosine(server.http.post("/v1/solve", json=OSCILLATOR | {"engine": engine}))
        job = submit(server.http, {"sweep": SWEEP})
        ended(server.http, job)
        assert_cosine(server.http.get(f"{job}/result"))
        for path in ("/", "/docs", "/assets/plotly.min.js", "/openapi.json", "/v1/examples"):
            assert server.http.get(path).status_code == 200
        assert all(worker.uids().effective != 0 for worker in server.workers())

        check = json.loads(steps["HEALTHCHECK"][0].partition("CMD")[2])
        options = {
            "env": environment | {"GEPTRKN_PORT": str(httpx.URL(server.url).port)},
            "cwd": "/",
            **AS_USER,
        }
        assert subprocess.run(check, **options).returncode == 0
    assert subprocess.run(check, **options).returncode == 1
    assert (Path(environment["GEPTRKN_DATA_DIR"]) / "jobs.sqlite3").exists()
    assert warmed
    assert {path: path.stat().st_size for path in cache.rglob("*")} == warmed, "The start compiled again"


def test_a_cache_that_cannot_be_written_does_not_stop_it(image):
    subprocess.run(["chmod", "-R", "a-w", image[1]["GEPTRKN_CACHE_DIR"]], check=True)
    with serving(image) as server:
        assert_cosine(server.http.post("/v1/solve", json=OSCILLATOR))
