import io
import os
import shutil
import subprocess
import sys
from contextlib import chdir
from contextvars import Context
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, settings

from lipbench.cli.main import run_command
from support import FOLDERS, ROOT, output_of

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("seeded", derandomize=True, max_examples=100, **_COMMON)
settings.register_profile("deep", derandomize=False, max_examples=3000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"In CI a skip is a failure: {report.longrepr}"
    return report


@pytest.fixture
def few_draws():
    """Let Hypothesis draw only a few examples, so that the scan has to find each fault."""
    name = settings.get_current_profile_name()
    settings.register_profile("few", settings(), max_examples=10)
    settings.load_profile("few")
    yield
    settings.load_profile(name)


@pytest.fixture(scope="session")
def cli():
    """Runs a command in the test's own process."""

    def run(*args, stdin=None, cwd=ROOT):
        streams = {
            name: io.TextIOWrapper(io.BytesIO(content.encode()), "utf-8", "backslashreplace")
            for name, content in (("stdin", stdin or ""), ("stdout", ""), ("stderr", ""))
        }
        as_a_command = patch.multiple(sys, argv=["lipbench", *map(str, args)], **streams)
        with chdir(cwd), as_a_command, pytest.raises(SystemExit) as ending:
            Context().run(run_command)
        out, err = (streams[name].detach().getvalue().decode() for name in ("stdout", "stderr"))
        return subprocess.CompletedProcess(args, ending.value.code, out, err)

    return run


@pytest.fixture(scope="session")
def cli_process():
    """Runs a command in a new process, for tests of solvers, workers, streams and the like."""

    def run(*args, stdin=None, cwd=ROOT, **options):
        done = subprocess.run(
            [sys.executable, "-W", "error", "-m", "lipbench", *map(str, args)],
            input=stdin,
            capture_output=True,
            encoding="utf-8",
            cwd=cwd,
            timeout=300,
            **options,
        )
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def tool():
    def find(name, library=None):
        path = shutil.which(name) or pytest.skip(f"{name} is not installed")
        if library:
            load = {"node": f"require('{library}')", "Rscript": f"library({library})"}[name]
            probe = subprocess.run(
                [path, "-e", load], cwd=ROOT / "examples/node", capture_output=True
            )
            if probe.returncode:
                pytest.skip(f"{library} is not installed for {name}")
        return path

    return find


@pytest.fixture
def write(tmp_path):
    def to_file(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return to_file


@pytest.fixture(scope="session")
def checkout(tmp_path_factory):
    """A clean copy of the files that a build needs."""
    copy = tmp_path_factory.mktemp("checkout")
    for folder in FOLDERS:
        ignored = shutil.ignore_patterns("__pycache__", "node_modules")
        shutil.copytree(ROOT / folder, copy / folder, ignore=ignored)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="session")
def wheel(checkout, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    source = shutil.copytree(checkout, folder / "source")
    output_of(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", folder, source)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="session")
def installed(wheel, tmp_path_factory):
    """The `bin` folder of an environment with the wheel, and the libraries that the manual uses."""
    folder = tmp_path_factory.mktemp("installed")
    output_of(sys.executable, "-m", "venv", folder)
    wanted = f"{wheel}[plot,testing]", "scipy", "pyscipopt"
    output_of(folder / "bin/pip", "install", "--quiet", *wanted)
    return folder / "bin"
