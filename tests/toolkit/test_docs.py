"""The manual's examples run, its links lead somewhere, and its generated pages are current."""

import doctest
import importlib.metadata
import inspect
import json
import os
import re
import subprocess

import hypothesis
import pytest

import lipbench
import pages
from lipbench import testing
from support import ROOT, is_part_of

MANUAL = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
INSTALLING = ("python3 -m venv", "pip install")
TOOLS = dict.fromkeys(["cc", "npm", "npx", "node", "octave", "pdflatex"]) | {"Rscript": "jsonlite"}
WITH_EXAMPLES = [
    page for page in MANUAL if re.search("```(sh|python|json)", page.read_text("utf-8"))
]


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_run_from_a_wheel_in_an_empty_folder(page, tmp_path, tool, installed):
    path = f"{installed}{os.pathsep}{os.environ['PATH']}"
    printed = ""

    def run(command, status=0):
        done = subprocess.run(
            command,
            shell=True,
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, command + done.stdout + done.stderr
        return done.stdout

    run("lipbench examples")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        if named := re.match(r"[#%] (\w+\.\w+)\n", block):
            (tmp_path / named[1]).write_text(block)
        elif language == "json":
            json.loads(block)
        elif language == "text" and printed:
            assert block in printed
        elif language == "python":
            (tmp_path / "test_example.py").write_text(block)
            # In CI, Hypothesis would choose a profile without deadlines, which users do not have.
            runner = "-m pytest --hypothesis-profile default " if "def test_" in block else ""
            run(f"python {runner}test_example.py")
        elif language == "sh":
            for line in block.splitlines():
                if (program := line.split()[0]) in TOOLS:
                    tool(program, TOOLS[program])
                if "# needs Coq" in line:
                    tool("coqc")
                if not line.startswith(INSTALLING):
                    printed = run(line, status=int("# exits 1" in line))
                    assert "Overfull" not in printed


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))
    for target, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", pages.PAGES)
def test_generated_pages_are_current(name):
    assert (ROOT / "docs" / name).read_text("utf-8") == pages.PAGES[name]()


@pytest.mark.parametrize("name", lipbench.__all__)
def test_help_is_enough_and_the_manual_follows_it(name):
    public = getattr(lipbench, name)
    summary, _, rest = inspect.getdoc(public).partition("\n\n")
    assert rest
    assert f"| `{name}` | {summary} |" in (ROOT / "docs/python.md").read_text("utf-8")
    if inspect.isfunction(public):
        documented = re.findall(r"(?m)^    (\w+): ", rest.partition("Returns:")[0])
        assert (documented, "Returns:" in rest) == (
            list(inspect.signature(public).parameters),
            True,
        )


def test_the_version_is_the_same_everywhere():
    version = lipbench.__version__
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert importlib.metadata.version("lipbench") == version
    assert f"lipbench {version}," in lipbench.compare({"D01": 1.0}).conditions


def test_the_readme_quotes_the_document_and_the_result():
    readme = (ROOT / "README.md").read_text("utf-8")
    shown = json.loads(re.search(r"(?s)```json\n(.*?)```", readme)[1])
    assert is_part_of(shown, json.loads(lipbench.load("D01").to_json()))
    assert f"# {lipbench.check('D01', 1.05739)}\n" in readme


def test_help_describes_every_column_of_the_summary_and_the_costs_once():
    comparison = lipbench.compare(lipbench.run("index-bb", "D01"), cost="guarantee")
    _, *described = inspect.getdoc(lipbench.Comparison).split("The columns of ")
    for text, records in zip(described, (comparison.summary, comparison.costs), strict=True):
        assert re.findall(r"(?m)^(\w+): \w", text) == list(records[0])


PUBLIC = [getattr(module, name) for module in (lipbench, testing) for name in module.__all__]


@pytest.mark.slow
@pytest.mark.parametrize("function", list(filter(inspect.isfunction, PUBLIC)))
def test_a_public_function_ends_its_help_with_an_example_that_runs(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(function)
    assert text.rpartition("\n\n")[2].startswith(">>> ")
    names = {"lipbench": lipbench, "hypothesis": hypothesis} | vars(testing)
    example = doctest.DocTestParser().get_doctest(text, names, function.__name__, None, None)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed == 0


def test_the_readme_has_the_current_table_of_the_problems():
    assert f"\n\n{pages.overview()}\n\n" in (ROOT / "README.md").read_text("utf-8")
