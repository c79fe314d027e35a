"""Solvers whose rows must not depend on where they run, and a script that tries them.

Each case has the source of a solver, and the callers for which its runs may be made one at a time
in the caller's process. A solver answers through `tried`, with a number that shows what it saw.
"""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

CALLERS = ("fork", "thread", "executor")
FRESH = ("thread", "executor")

# What a module may do to the file `path` when it is imported.
DESTRUCTIVE = {
    "empties": "pathlib.Path(path).write_text('header')",
    "deletes": "os.remove(path)",
    "clears": "shutil.rmtree(at := os.path.dirname(path), ignore_errors=True); os.mkdir(at)",
    "replaces": "open('new', 'w').close(); os.replace('new', path)",
    "rotates": "os.rename(path, path + '.old')",
    "truncates": "os.truncate(path, 0)",
    "saves": "np.savetxt(path, [1.0])",
    "swallows": "exec('try: open(path, \"w\").close()\\nexcept BaseException: pass')",
    "hides": "pathlib.Path(path).write_text('header')",
    "named": "pathlib.Path(path).write_text('header')",
}
_WRITE = "import {0}; open({0}.path, 'w').write('1'); kept = {0}.path"

FILES = {
    "common.py": """
        import os
        def tried(task, seen):
            task.objective(0.0)
            return {"x": float(seen), "message": f"pid {os.getpid()}"}
    """,
    "cfg.py": """
        import dataclasses, enum, functools, threading, typing
        from random import random, seed
        import numpy as np
        from common import tried
        N, PAIR, WHOLE, OPTIONS = 10, (10, 0), np.int64(10), {"n": 10}
        LOCK, UNSET, SEEN = threading.Lock(), object(), None
        read = lambda: SEEN
        class Config:
            n = 10
            def size(self, given=UNSET):
                return self.n if given is UNSET else 0
        @dataclasses.dataclass(frozen=True, slots=True)
        class Step:
            length: int = 3
            more: list = dataclasses.field(default_factory=list)
        class Pair(typing.NamedTuple):
            first: int = 1
        class Mode(enum.Enum):
            QUICK = 1
            SLOW = 2
        MODE = Mode.QUICK
        @functools.cache
        def offset():
            return 0
        def solve(task):
            return tried(task, N + PAIR[0] + WHOLE + OPTIONS["n"] + Config().size() + offset())
        def by_default(task, options=OPTIONS):
            return tried(task, options["n"])
        def kinds(task):
            with LOCK:
                return tried(task, Step().length + len(Step().more) + Pair().first + MODE.value)
        def seeded(task):
            seed(task.seed)
            return tried(task, random())
        def made(k):
            def solve(task):
                global SEEN
                SEEN = k
                return tried(task, read())
            return solve
        def broken(task):
            return task.objective(0.0) + {}["key"]
    """,
    "other.py": "N = 10",
    "effects.py": """
        import decimal, sys, warnings
        from common import tried
        decimal.getcontext().prec = 60
        sys.setrecursionlimit(4321)
        warnings.filterwarnings("error", "mine")
        def solve(task):
            try:
                warnings.warn("mine")
            except UserWarning:
                return tried(task, decimal.getcontext().prec + sys.getrecursionlimit())
    """,
    "bare/inner.py": "N = 10",
    "pkg/__init__.py": """
        from importlib.resources import files
        import pkg
        from common import tried
        __version__ = "3"
        def solve(task):
            from .sub import N
            return tried(task, N + int(pkg.__version__) + int((files(pkg) / "n.txt").read_text()))
    """,
    "pkg/sub.py": "N = 10",
    "pkg/n.txt": "40",
    "edited.py": "from common import tried\ndef solve(task):\n    return tried(task, 1)",
    "gone.py": """
        from common import tried
        class Size:
            n = 1
        def solve(task):
            return tried(task, Size.n)
    """,
    "locked.py": """
        import threading
        from common import tried
        STATE = {"n": 10, "lock": threading.Lock()}
        def solve(task):
            return tried(task, STATE["n"])
    """,
    "annotated.py": """
        import dataclasses, typing
        from common import tried
        if typing.TYPE_CHECKING:
            from lipbench import Task
        @dataclasses.dataclass
        class Grid:
            points: int = 3
            def __call__(self, task: "Task") -> dict:
                return tried(task, self.size(self.points))
            @staticmethod
            def size(points: int) -> int:
                return points
    """,
    "meta.py": """
        import ctypes, enum, typing, pydantic
        from common import tried
        class Registered(type):
            count = 1
        class Config(metaclass=Registered):
            n = 10
        class Mode(enum.IntEnum):
            QUICK = 1
        class Options(pydantic.BaseModel):
            n: int = 2
            shared: typing.ClassVar[int] = 10
        class Point(ctypes.Structure):
            _fields_ = [("x", ctypes.c_int)]
        class Sized(typing.Protocol):
            def size(self) -> int: ...
        def solve(task):
            seen = Config.n + Config.count + Mode(1) + Mode.extra + Options.shared
            return tried(task, seen + Options().n + Point(3).x)
    """,
    "harmless.py": """
        import decimal, os, tempfile, pathlib
        from common import tried
        open("appended.txt", "a").close()
        open(os.devnull, "w").close()
        with tempfile.TemporaryDirectory() as folder:
            pathlib.Path(folder, "a").write_text("1")
            pathlib.Path(folder, "a").write_text("2")
            os.replace(f"{folder}/a", f"{folder}/b")
        import cached_library
        cached_library.refresh()
        decimal.getcontext().prec = 61
        def solve(task):
            return tried(task, decimal.getcontext().prec)
    """,
    "cached_library/__init__.py": """
        import os
        open("library-cache.txt", "w").close()
        def refresh():
            open(os.path.join(__path__[0], "cache.txt"), "w").close()
    """,
    "cached_library-1.dist-info/RECORD": "cached_library/__init__.py,,",
    **{
        f"{name}.py": f"""
            import logging, os, pathlib, shutil
            import numpy as np
            from common import tried
            path = "{name}.out/notes.txt"
            os.makedirs("{name}.out", exist_ok=True)
            open(path, "a").close()
            {statement}
            def solve(task):
                return tried(task, 1)
        """
        for name, statement in DESTRUCTIVE.items()
    },
    "writer.py": """
        from common import tried
        LOG = open("module.log", "w")
        def solve(task):
            print(task.seed, file=LOG)
            return tried(task, 1)
    """,
}

_HEAD = """
import importlib, json, logging, os, sys, threading, time
import concurrent.futures, xml.dom.minidom
import numpy as np, scipy.optimize
import lipbench, cfg, other, effects, bare.inner, pkg.sub, edited, gone, locked
from common import tried

class Penalty:
    def __init__(self, task):
        self.task = task
    def __call__(self, x):
        return self.task.objective(x)

def evolution(task):
    options = {"rng": 1, "maxiter": 2, "polish": False, "updating": "deferred", "workers": 2}
    found = scipy.optimize.differential_evolution(Penalty(task), [(0, 1)], **options)
    return tried(task, found.fun)

def pooled(task):
    with concurrent.futures.ProcessPoolExecutor(2) as pool:
        return tried(task, sum(pool.map(Penalty(task), [0.0, 1.0])))

def importing(task):
    from other import N
    return tried(task, N)

def reading(task):
    return tried(task, sum(DATA[name].sum() for name in DATA.files for _ in range(20)))

def logging_(task):
    print(task.seed, file=LOG)
    return tried(task, 1)

cfg.N, cfg.PAIR, cfg.WHOLE, cfg.OPTIONS["n"], cfg.Config.n = 1, (2, 0), np.int64(3), 4, 5
cfg.MODE, other.N, bare.inner.N, pkg.sub.N, locked.STATE["n"], SIZE = cfg.Mode.SLOW, 6, 7, 8, 9, 11
"""

# Each case has the solver, what the script does first, and the callers that may not use workers.
CASES = {
    "a module's values": ("cfg.solve", "", ()),
    "a wrapper": ("lambda task: cfg.solve(task)", "", ()),
    "a default argument": ("cfg.by_default", "", ()),
    "classes and a lock": ("cfg.kinds", "", ()),
    "a library's generator": ("cfg.seeded", "", ()),
    "a closure that sets a global": ("cfg.made(4)", "", ()),
    "an error in a module": ("cfg.broken", "", ()),
    "an error in the script": ("lambda task: task.objective(0.0) / 0", "", ()),
    "evolution in a pool": ("evolution", "", ()),
    "a pool": ("pooled", "", ()),
    "argv": ("lambda task: tried(task, len(sys.argv))", "", ()),
    "an import inside": ("importing", "", ()),
    "a submodule": ("lambda task: tried(task, len(xml.dom.minidom.__name__))", "", ()),
    "a function's globals": ("lambda task: tried(task, cfg.solve.__globals__['N'])", "", ()),
    "a hidden import": (
        "lambda task: tried(task, importlib.import_module('OTHER'.lower()).N)",
        "",
        FRESH,
    ),
    "a hidden global": ("lambda task: tried(task, globals()['size'.upper()])", "", FRESH),
    "what importing does": ("effects.solve", "", ()),
    "a bare folder": ("lambda task: tried(task, bare.inner.N)", "", ()),
    "a package": ("pkg.solve", "", ()),
    "a file that was edited": (
        "edited.solve",
        "open('edited.py', 'w').write('def solve(task): return 22')",
        (),
    ),
    "a file that is gone": ("gone.solve", "os.remove('gone.py'); gone.Size.n = 2", ()),
    "an annotated class": ("annotated.Grid(5)", "import annotated", ()),
    "classes with metaclasses": (
        "meta.solve",
        "import meta; meta.Config.n = meta.Registered.count = 4\n"
        "meta.Mode.extra = meta.Options.shared = 5",
        (),
    ),
    "an import that harms nothing": ("harmless.solve", "import harmless", ()),
    **{
        f"an import that {name}": (f"{name}.solve", _WRITE.format(name), ())
        for name in list(DESTRUCTIVE)[:-2]
    },
    "a hidden import that empties": (
        "lambda task: importlib.import_module('HIDES'.lower()).solve(task)",
        _WRITE.format("hides"),
        FRESH,
    ),
    "a named module that empties": ("'named:solve'", _WRITE.format("named"), CALLERS),
    "a value beside a lock": ("locked.solve", "", FRESH),
    "a file that is read": (
        "reading",
        "np.savez('d.npz', *np.ones((9, 9999)))\nDATA = np.load('d.npz')",
        FRESH,
    ),
    "a file that is written": (
        "logging_",
        "LOG = open('script.log', 'w'); LOG.write('9\\n')",
        FRESH,
    ),
    "a module's file": ("writer.solve", "import writer", FRESH),
    "a library's precision": (
        "lambda task: tried(task, mp.dps)",
        "from mpmath import mp; mp.dps = 50",
        FRESH,
    ),
    "a library's setting": (
        "lambda task: tried(task, len(scipy.submodules))",
        "scipy.submodules = [*scipy.submodules, 'more']",
        FRESH,
    ),
    "a file that is read and written": (
        "lambda task: tried(task, BOTH.seek(0) + len(BOTH.read()))",
        "BOTH = open('both', 'w+'); BOTH.write('abc')",
        CALLERS,
    ),
    "a compressed file": (
        "logging_",
        "import gzip; BOTH.close(); LOG.close(); LOG = gzip.open('log.gz', 'wt')",
        CALLERS,
    ),
}

_TRY = """
def rows(solver, **options):
    found = lipbench.run(solver, "D01", repeat=4, **options).results
    is_here = any(row.message == f"pid {os.getpid()}" for row in found)
    said = [None if row.x is not None else row.message for row in found]
    return [[row.x, row.counts] for row in found] + said, is_here

def attempt(name, solver):
    options = {"jobs": 2}
    if sys.argv[1] == "executor":
        options["executor"] = concurrent.futures.ThreadPoolExecutor(2)
    notes.clear()
    try:
        elsewhere, is_here = rows(solver, **options)
    except Exception as error:
        elsewhere, is_here = repr(error), False
    if kept and not (os.path.exists(kept) and os.path.getsize(kept) == 1):
        elsewhere = "a file was destroyed"
    here = rows(solver)[0]
    where = "in workers" if not is_here else "in turn" if "one at a time" in str(notes) else "here"
    print(name, notes, file=sys.stderr)
    print(json.dumps([name, where if elsewhere == here else f"{elsewhere}, not {here}"]))

notes, handler, kept = [], logging.Handler(), None
handler.emit = lambda record: notes.append(record.getMessage())
logging.getLogger("lipbench").addHandler(handler)
if sys.argv[1] == "thread":
    threading.Thread(target=time.sleep, args=(999,), daemon=True).start()
"""


def outcomes(folder, caller, names=CASES, **variables):
    """For each case: "in workers", "in turn", or how its rows differ."""
    for name, text in FILES.items():
        Path(folder, name).parent.mkdir(exist_ok=True)
        Path(folder, name).write_text(textwrap.dedent(text))
    steps = [
        f"kept = None\n{CASES[name][1]}\nattempt({name!r}, {CASES[name][0]})" for name in names
    ]
    body = textwrap.indent(_TRY + "\n".join(steps), "    ")
    Path(folder, "script.py").write_text(f"{_HEAD}\nif __name__ == '__main__':{body}\n")
    done = subprocess.run(
        [sys.executable, "script.py", caller],
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    print(done.stderr, file=sys.stderr)  # the notes, which pytest shows at a failure
    return dict(map(json.loads, done.stdout.splitlines()))
