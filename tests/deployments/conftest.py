import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from driving import Api, updip
from updip.deployments.local_server import prefect_server


@pytest.fixture(scope="session")
def offline_log(tmp_path_factory):
    return tmp_path_factory.mktemp("offline") / "attempts.log"


@pytest.fixture(scope="package", autouse=True)
def _offline(offline_log):
    with pytest.MonkeyPatch.context() as patch:
        support = Path(__file__).parents[1] / "support"
        patch.setenv("PYTHONPATH", f"{support / 'offline'}{os.pathsep}{support}")
        patch.setenv("OFFLINE_LOG", str(offline_log))
        yield


@pytest.fixture(autouse=True)
def _nothing_goes_beyond_loopback(offline_log):
    yield
    attempts = offline_log.read_text() if offline_log.exists() else ""
    offline_log.unlink(missing_ok=True)
    assert attempts == ""


@pytest.fixture(scope="package")
def prefect_api(_offline):
    """One Prefect server for the tests that need no UI, which commands find through the environment."""
    with prefect_server() as wait:
        wait()
        yield Api(os.environ["PREFECT_API_URL"])


@pytest.fixture(scope="package")
def finished(small_demo, made_once, prefect_api):
    """The small field after an undisturbed run. Tests must not change it.

    Its study then asks for one worker, which spares each later run the start of a second.
    """

    def make(folder):
        updip("run", shutil.copytree(small_demo.parent, folder, dirs_exist_ok=True) / "study.toml", "--workers", 2)
        with (folder / "study.toml").open("a") as study:
            study.write("\n[cluster]\nworkers = 1\n")

    return made_once("finished", make)


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study")


@pytest.fixture
def unfinished(folder):
    """The same, with the members still to be matched."""
    for group in ("history_matching", "pieces"):
        shutil.rmtree(folder / "store" / group)
    shutil.rmtree(folder / "results")
    return folder


@pytest.fixture(scope="module")
def browser(lacking):
    program = shutil.which("chromium") or lacking("chromium is not installed")
    quiet = [
        "--disable-quic",
        "--enable-unsafe-swiftshader",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet, chromium_sandbox=os.geteuid() != 0)
