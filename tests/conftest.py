import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from orrl import cluster

# Kept between runs, so that the kernel compiles once, but never in the user's own cache.
os.environ.setdefault("ORRL_CACHE", str(Path(__file__).parent.parent / ".orrl_cache"))
cluster.prepare()

settings.register_profile(
    "quick",
    max_examples=40,
    deadline=None,
    derandomize=True,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def browser():
    """The system's Chromium, or else the one that `playwright install chromium` fetched."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("google-chrome")
        if not path and not Path(playwright.chromium.executable_path).exists():
            pytest.skip("needs Chromium")
        # Nothing but this machine resolves, so the browser's own services reach no one.
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=path, args=[offline])


@pytest.fixture
def orrl(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder. Gives its exit status and all that it printed."""
    from orrl.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as exit:
            main([str(argument) for argument in arguments])
        return exit.value.code, "".join(capsys.readouterr())

    return run
