import os
import runpy
import shutil
import signal
from pathlib import Path

import pytest
import xdist.remote  # noqa: F401  (so that inspect knows its frames: see sitecustomize.py)
from hypothesis import HealthCheck, settings

from orrl import cluster

# Kept between runs, so that the kernel compiles once, but never in the user's own cache.
os.environ.setdefault("ORRL_CACHE", str(Path(__file__).parent.parent / ".orrl_cache"))
cluster.prepare()
# Ray would otherwise start a process for each CPU at once, and most tests need none.
os.environ["RAY_enable_worker_prestart"] = "0"  # noqa: SIM112
STARTUP = Path(__file__).parent / "startup"
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.getenv("PYTHONPATH"), str(STARTUP)]))
runpy.run_path(str(STARTUP / "sitecustomize.py"))

settings.register_profile(
    "quick",
    max_examples=40,
    deadline=None,
    derandomize=True,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "shared_ray" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def shared_ray():
    """One Ray for all of this process's tests. Asking for it marks a test as slow."""
    with cluster.ray_session(cpus=3):
        yield
        cluster.require_running("The tests after the one that stopped it")


@pytest.fixture
def as_released(monkeypatch, tmp_path_factory):
    """`best` and `general` are the files that commit acc6aca shipped."""
    from orrl.policies import shipped

    folder, kept = tmp_path_factory.mktemp("shipped"), Path(__file__).parent / "fixtures" / "v3"
    for path in (*shipped.SHIPPED.glob("*.safetensors"), *kept.glob("*.safetensors")):
        shutil.copy(path, folder)
    (folder / "paper-guarded.best.safetensors").unlink(missing_ok=True)
    monkeypatch.setattr(shipped, "SHIPPED", folder)


@pytest.fixture
def without_projected(monkeypatch):
    """For a test of many days that has no use for that rule, which would take most of its time."""
    from orrl.policies.rules import PROJECTED, RULES

    monkeypatch.delitem(RULES, PROJECTED)


@pytest.fixture
def without_ray(monkeypatch):
    """As if no Ray were running, though the shared one may be."""
    monkeypatch.setattr("ray.is_initialized", lambda: False)
    monkeypatch.setattr("ray.shutdown", lambda: None)
    monkeypatch.setattr("ray.init", lambda **options: pytest.fail("Ray was to be started"))


@pytest.fixture
def ctrl_c():
    """A shell has its background jobs ignore SIGINT, and their child processes inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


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
