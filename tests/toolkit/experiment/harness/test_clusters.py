"""Shards, shared file systems and schedulers."""

import errno
import fcntl
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time

import pytest

import lipbench
from made_up import columns
from support import ROOT, certify, is_gone

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def probe(task, **_):
    return task.objective(task.seed / 10) * 0


@pytest.mark.slow
def test_shards_are_even_and_are_joined(cli_process, tmp_path):
    files = [tmp_path / f"part{k}.json" for k in (1, 2, 3, 4)]
    for k, file in enumerate(files, 1):
        cli_process(
            "run",
            "index-bb",
            "--only",
            "D01,D03,D11",
            "--repeat",
            2,
            "--shard",
            f"{k}/4",
            "-o",
            file,
        )
    assert [len(json.loads(file.read_text())["results"]) for file in files] == [2, 2, 1, 1]
    assert cli_process("validate", *files).returncode == 0
    whole = lipbench.compare(lipbench.run("index-bb", "D01,D03,D11", repeat=2))
    joined = lipbench.compare(files)
    assert (joined.costs, len(joined.notices)) == (whole.costs, 1)
    done = cli_process("check", *files, "--only", "D01,D03,D11", "--require-all")
    assert (done.returncode, done.stderr) == (0, "")
    done = cli_process("check", files[0], files[2], "--only", "D01,D03,D11", "--require-all")
    assert done.returncode == 1
    assert "shards 2, 4 are missing; the study of" in done.stdout
    assert "has 4 shards" in done.stdout
    assert "shard 3 is missing" in lipbench.compare([*files[:2], files[3]]).incomplete[0]
    assert lipbench.compare(files, only="D03").incomplete == ()
    assert lipbench.plot("D03", files).axes[0].lines[-1].get_label() == "2 optimal: index-bb"
    with pytest.raises(lipbench.LipbenchError, match="shard was '1/4', not '2/4'"):
        lipbench.run(
            "index-bb", "D01,D03,D11", repeat=2, shard=(2, 4), output=files[0], resume=True
        )


def test_check_needs_every_planned_run_and_no_more(cli_process, write):
    def part(shard, rows=None, name=None):
        study = lipbench.run(lambda _: "infeasible", "D11,N11", repeat=3, shard=shard)
        if rows:
            study = study.model_copy(update={"unfinished": True, "results": study.results[:rows]})
        return write(study.to_json(), name or f"{shard[0]}of{shard[1]}.json")

    def lacks(*files):
        report = lipbench.check_submission(files)
        return report.missing_shards, [os.path.basename(f) for f in report.unfinished or ()]

    one, two, three = (part((k, 3)) for k in (1, 2, 3))
    short, empty, half = part((3, 3), 1, "short"), write("", "empty"), part((1, 2))
    assert lacks(one, two, short) == ({"<lambda>": (3,)}, ["short"])
    assert lacks(one, two, empty) == ({"<lambda>": (3,)}, ["empty"])
    assert lacks(part(None, 5, "whole")) == (None, ["whole"])
    assert lacks(half, part((2, 4))) == ({"<lambda>": (1, 2, 3, 4)}, [])
    for files in (
        (one, two, three, half, short),
        (half, part((2, 4)), part((4, 4))),
        (half, part(None, name="whole")),
    ):
        assert lacks(*files) == (None, [])
    for last, status in ((short, 1), (empty, 1), (three, 0)):
        done = cli_process("check", one, two, last, half)
        last_line = done.stdout.splitlines()[-1]
        assert (done.returncode, last_line.startswith("FAIL, incomplete")) == (status, bool(status))
    reasons = " ".join(lipbench.compare([one, empty, short]).incomplete)
    assert all(s in reasons for s in ("empty is empty", "2 is missing", "3 is unfinished"))
    for files in ([empty], [empty, write("problem,x\nD01,1")]):
        with pytest.raises(lipbench.LipbenchError, match="empty: there are no rows"):
            lipbench.check_submission(files)


@pytest.mark.slow
@pytest.mark.parametrize("shard", ["0/4", "5/4", "1/0", "1/23", "3", "1/2/3"])
def test_a_shard_that_does_not_exist_is_refused(cli_process, shard):
    done = cli_process("run", "index", "--shard", shard)
    assert (done.returncode, "shard" in done.stderr, done.stdout) == (2, True, "")


def test_run_picks_from_a_bundle(cli_process, write):
    bundle = write(lipbench.export("json", [certify("x", id=id) for id in "ab"]), "b.json")
    rows = json.loads(cli_process("run", "index-bb", "-p", bundle, "--only", "b").stdout)["results"]
    assert [row["problem"] for row in rows] == ["b"]


def test_a_part_that_is_given_twice_counts_once(write):
    parts = [lipbench.run(probe, "D01", repeat=30, shard=(k, 30)) for k in range(1, 31)]
    files = [write(part.to_json(), f"{k}.json") for k, part in enumerate(parts)]
    again = write(lipbench.run(probe, "D01", repeat=30, shard=(7, 30)).to_json(), "again.json")
    assert "shards 1, 3 to 30 are missing" in lipbench.check_submission(files[1]).incomplete[0]
    for extra in (again, files[3]):
        found = lipbench.compare([*files, extra])
        assert columns(found.summary, "solver", "runs") == [("probe", 30)]
        assert sum("once" in notice for notice in found.notices) == 1
        assert lipbench.check_submission([*files, extra]).summary.total == 30
    other = write(again.read_text().replace('"x": ', '"x": 1, "f": '), "other.json")
    found = lipbench.compare([*files, other, again])
    assert sorted(columns(found.summary, "solver", "runs")) == [
        ("probe (0)", 29),
        ("probe (6)", 1),
        ("probe (other)", 1),
    ]


class Cfg:
    def __init__(self, n):
        self.n, self.steps = n, [probe, {"b", "a"}]


def test_no_address_gets_into_a_name(tmp_path):
    def run(n, **options):
        return lipbench.run(probe, "D01", parameters={"cfg": Cfg(n)}, output=path, **options)

    path = tmp_path / "out.json"
    assert (
        run(1).solver == run(1, resume=True).solver == "probe(cfg=Cfg(n=1, steps=[probe, {a, b}]))"
    )
    with pytest.raises(lipbench.LipbenchError, match="other settings"):
        run(2, resume=True)


def test_a_lambdas_study_that_release_1_1_left_unfinished_goes_on(write):
    stored = json.loads((ROOT / "tests/stored/1.1/submission-unfinished.json").read_text())
    solver = {"f": lambda task, cfg: "infeasible"}["f"]
    address = "<__main__.Cfg object at 0x7f0000000000>"
    stored["solver"] = f"<lambda>(cfg={address})"
    stored["settings"]["parameters"] = {"cfg": address}
    stored["settings"]["solver"] = f"{__name__}:{solver.__qualname__} #0123456789ab"
    options = {"parameters": {"cfg": Cfg(1)}, "output": write(json.dumps(stored)), "resume": True}
    study = lipbench.run(solver, "D11", repeat=3, **options)
    assert [row.evaluations for row in study.results] == [67, None, None]


def pooled(task):
    with multiprocessing.get_context("fork").Pool(2) as pool:
        return pool.map(task.objective, [0.0, 0.5])[0] * 0


@pytest.mark.parametrize("system", ["nfs", "no locks"])
def test_a_study_runs_on_a_shared_file_system(monkeypatch, tmp_path, system):
    real = fcntl.flock

    def flock(file, operation):
        if system == "no locks":
            raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))
        if operation & fcntl.LOCK_EX and not fcntl.fcntl(file, fcntl.F_GETFL) & os.O_ACCMODE:
            raise OSError(errno.EBADF, os.strerror(errno.EBADF))
        real(file, operation)

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    for solver in (probe, "index-bb"):
        assert lipbench.run(solver, "D01", output=tmp_path / "out.json").results[0].evaluations
    if system == "nfs":
        assert lipbench.run(pooled, "D01").results[0].evaluations == 2
    else:
        with pytest.raises(lipbench.LipbenchError, match=f"{tmp_path}: it has no file locks"):
            lipbench.run(pooled, "D01")


def pid_in(path, process):
    while not (path.exists() and path.read_text().strip()):
        assert process.poll() is None
        time.sleep(0.02)
    return int(path.read_text())


WAITING = """
import os, sys, time
def solve(task):
    if task.seed:
        print(os.getpid(), file=open("pid", "w"), flush=True)
        time.sleep(99)
    return "infeasible"
"""
PROGRAM = "sh -c '[ $LIPBENCH_SEED = 0 ] || { echo $$ > pid; exec sleep 99; }; echo infeasible'"


@pytest.mark.slow
@pytest.mark.parametrize(
    "solver", [["waiting.py:solve"], ["--command", PROGRAM], ["--command", PROGRAM, "--jobs", "2"]]
)
def test_a_solver_that_is_signalled_first_is_not_blamed(tmp_path, write, solver):
    write(WAITING, "waiting.py")
    out = tmp_path / "out.json"
    command = [sys.executable, "-m", "lipbench", "run", *solver, "--only", "D11", "--repeat", "2"]
    with subprocess.Popen([*command, "-o", out], cwd=tmp_path) as process:
        pid = pid_in(tmp_path / "pid", process)
        while not out.read_text():
            time.sleep(0.02)
        os.kill(pid, signal.SIGTERM)
        time.sleep(0.3)
        process.terminate()
    assert [row["seed"] for row in json.loads(out.read_text())["results"]] == [0]


def test_an_orphaned_pool_does_not_keep_the_lock(tmp_path, write, tool):
    tool("ps")
    script = (
        "import multiprocessing, os, time, lipbench\n"
        "def stay():\n"
        "    print(os.getpid(), file=open('pid', 'w'), flush=True); time.sleep(60)\n"
        "def solve(task):\n"
        "    if task.seed:\n"
        "        multiprocessing.get_context('fork').Process(target=stay).start(); time.sleep(60)\n"
        "    return 0.0\n"
        "lipbench.run(solve, 'D01', repeat=2, output='out.json')"
    )
    with subprocess.Popen([sys.executable, write(script)], cwd=tmp_path) as process:
        orphan = pid_in(tmp_path / "pid", process)
        process.kill()
    try:
        assert not is_gone(orphan)
        assert lipbench.run(probe, "D01", output=tmp_path / "out.json").results
    finally:
        os.kill(orphan, signal.SIGKILL)
