"""A named solver's module is imported once, where it is safe to fork."""

import pytest

import lipbench

pytestmark = pytest.mark.slow

LOGGING = """
import atexit, os, time
folder = os.path.dirname(__file__)
log, seeds = open(f"{folder}/log.txt", "w"), []
atexit.register(lambda: print(*seeds, file=open(f"{folder}/seeds.txt", "a"), flush=True))

def solve(task, hangs=None):
    if task.seed == hangs:
        time.sleep(60)
    print(task.seed, file=log)
    seeds.append(task.seed)
    return "infeasible"
"""


def numbers_in(path):
    return sorted(map(int, path.read_text().split()))


@pytest.mark.parametrize("jobs", [1, 2])
def test_no_line_of_a_log_is_lost_and_exit_handlers_see_the_runs(write, tmp_path, jobs):
    named = f"{write(LOGGING, 'm.py')}:solve"
    lipbench.run(named, "D11", repeat=10, jobs=jobs)
    assert numbers_in(tmp_path / "log.txt") == numbers_in(tmp_path / "seeds.txt") == [*range(10)]
    study = lipbench.run(named, "D11", repeat=6, jobs=jobs, timeout=1, parameters={"hangs": 2})
    assert study.results[2].message == "timed out after 1 s"
    assert numbers_in(tmp_path / "log.txt") == [0, 1, 3, 4, 5]


@pytest.mark.parametrize(
    "start",
    [
        "import threading; threading.Thread(target=time.sleep, args=(99,), daemon=True).start()",
        "ends = os.pipe()",
    ],
)
def test_a_module_with_a_thread_or_a_pipe_is_not_forked(write, start):
    source = f"import os, time\n{start}\nPID = os.getpid()\n"
    source += "def solve(task):\n    task.seed == 1 and os._exit(3)\n    return PID - os.getpid()\n"
    rows = lipbench.run(f"{write(source, 'm.py')}:solve", "D11", repeat=4, jobs=2).results
    assert [row.x for row in rows] == [0, None, 0, 0]


def test_the_death_of_the_host_stops_the_study(write):
    source = "import os, time\ndef solve(task):\n    os.kill(os.getppid(), 9)\n    time.sleep(60)\n"
    with pytest.raises(lipbench.LipbenchError, match="that starts the workers was killed"):
        lipbench.run(f"{write(source, 'm.py')}:solve", "D11", repeat=2)
