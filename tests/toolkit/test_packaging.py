import ast
import shutil
import sys
import tarfile
import zipfile
from collections import Counter

import pytest

import lipbench
from support import FOLDERS, ROOT, TABLES, output_of

# Each folder, and those that it may import.
LAYERS = {
    "data": set(),
    "schema": set(),
    "loader": {"data", "schema"},
    "oracle": {"loader"},
    "toolkit/generator": {"loader"},
    "toolkit/prover": {"data", "loader", "oracle", "generator"},
    "toolkit/exporter": {"loader", "prover"},
    "toolkit/processes": {"loader"},
    "toolkit/experiment": {"loader", "oracle", "processes"},
}


def assert_checks(programs, folder):
    command = programs / "lipbench"
    assert "20 of 20" in output_of(command, "check", TABLES, "--tolerance", "paper", cwd=folder)
    assert "246 of 246" in output_of(command, "validate", cwd=folder)


@pytest.mark.slow
def test_the_wheel_holds_every_file_under_one_name_and_runs_elsewhere(
    checkout, wheel, installed, tmp_path
):
    expected = {
        f"lipbench/{path.relative_to(checkout).as_posix().removeprefix('toolkit/')}"
        for folder in FOLDERS
        for path in (checkout / folder).rglob("*.*")
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected
    assert_checks(installed, tmp_path)


@pytest.mark.slow
def test_the_sdist_holds_the_tests_the_manual_and_the_citation(checkout, tmp_path):
    source = shutil.copytree(checkout, tmp_path / "source")
    wanted = set()
    for folder in ("docs", "scripts", "tests"):
        ignored = shutil.ignore_patterns("__pycache__", "node_modules")
        copy = shutil.copytree(ROOT / folder, source / folder, ignore=ignored)
        wanted |= {path.relative_to(source).as_posix() for path in copy.rglob("*.*")}
    for name in ("CHANGELOG.md", "CITATION.cff", "CONTRIBUTING.md", "Makefile", "MANIFEST.in"):
        shutil.copy(ROOT / name, source)
        wanted.add(name)
    output_of(sys.executable, "-m", "build", "--sdist", "--outdir", tmp_path, source)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        assert wanted - {name.partition("/")[2] for name in archive.getnames()} == set()


@pytest.mark.slow
def test_it_installs_from_a_git_url(checkout, tmp_path, tool):
    git = [tool("git"), "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    source = shutil.copytree(checkout, tmp_path / "source")
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]):
        output_of(*git, *step, cwd=source)
    output_of(sys.executable, "-m", "venv", tmp_path / "env")
    output_of(tmp_path / "env/bin/pip", "install", "--quiet", f"git+{source.as_uri()}")
    assert_checks(tmp_path / "env/bin", tmp_path)


@pytest.mark.parametrize("folder", LAYERS)
def test_imports_run_one_way(folder):
    imported = {
        f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }
    used = {f"{name}.".split(".")[1] for name in imported if name.split(".")[0] == "lipbench"}
    assert used <= LAYERS[folder] | {folder.removeprefix("toolkit/")}


def test_only_the_export_for_coq_asks_the_prover_and_only_for_hints():
    trusted = [
        ROOT / "toolkit/exporter/coq" / name
        for name in ("terms.py", "statements.py", "slack.py", "trusted.py")
    ]
    for path in [*(ROOT / "toolkit/exporter").glob("*.py"), *trusted]:
        assert "lipbench.prover" not in path.read_text(encoding="utf-8")


def test_every_public_name_resolves_and_is_documented():
    from lipbench import testing

    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    for module in (lipbench, testing):
        for name in module.__all__:
            assert callable(getattr(module, name))
            assert f"`{name}" in manual


def test_a_name_means_one_thing():
    paths = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    assert [path.name for path in paths if path.stem in sys.stdlib_module_names] == []
    classes = Counter(
        node.name.lstrip("_")
        for path in paths
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in classes.items() if count > 1] == []
