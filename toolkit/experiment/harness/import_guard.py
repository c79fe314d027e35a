"""Stopping an import in a worker before it overwrites or deletes a file.

The caller has already imported the user's modules. If one of them empties its log file on import, a
second import in the worker would destroy that log. The guard is an audit hook. It sees Python's own
file operations, but not those of compiled libraries or of other programs.
"""

import os
import stat
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import Any

_EVENTS = frozenset({"open", "os.remove", "os.rename", "os.truncate"})
_CACHE_FOLDERS = {"__pycache__", ".cache", "Caches"}

FileAt = tuple[Any, int | None]  # a path, and the descriptor of the folder that it is relative to


class StopImport(BaseException):
    """The exception that stops an import.

    It is not a subclass of Exception, so the module's own `except Exception` does not catch it.
    """


def _status(path: Any, folder: int | None = None) -> os.stat_result | None:
    with suppress(OSError, ValueError):
        return os.lstat(path, dir_fd=None if folder == -1 else folder)
    return None


def _is_a_cache(path: Any, library: FrameType) -> bool:
    """Whether the file is in a cache folder, or in the folder of the library that writes it."""
    file = Path(os.path.abspath(os.fsdecode(path)))
    package = sys.modules.get(str(library.f_globals.get("__name__")).partition(".")[0])
    library_folders = [os.environ.get("XDG_CACHE_HOME"), *getattr(package, "__path__", ())]
    if any(folder and file.is_relative_to(folder) for folder in library_folders):
        return True
    return not _CACHE_FOLDERS.isdisjoint(Path(os.path.relpath(file)).parts[:-1])


class ImportGuard:
    """Guards the imports of these modules until the process ends.

    `stopped` lists each module whose import it has stopped.
    """

    def __init__(self, modules: Collection[str]) -> None:
        self.modules, self.stopped = modules, list[str]()
        self._created: list[str] = []
        sys.addaudithook(self._check)

    def _importer(self) -> tuple[str | None, FrameType | None]:
        """The guarded module that is being imported, and the frame of any library that it has
        called.

        The module is None while a library is being imported, or while Python writes its bytecode
        cache.
        """
        frame: FrameType | None = sys._getframe().f_back
        library = None
        while frame:
            name, code = str(frame.f_globals.get("__name__")), frame.f_code
            if code.co_name == "<module>" and code.co_filename == frame.f_globals.get("__file__"):
                return (name if name in self.modules else None), library
            if name.startswith(("importlib._bootstrap", "_frozen_importlib")):
                break
            is_standard_or_guard = (
                name == __name__ or name.partition(".")[0] in sys.stdlib_module_names
            )
            if library is None and not (is_standard_or_guard or name in self.modules):
                library = frame
            frame = frame.f_back
        return None, None

    def _at_risk(self, event: str, args: tuple[Any, ...]) -> list[FileAt]:
        """The files that this operation would overwrite, delete or rename."""
        if event == "os.remove":
            return [(args[0], args[1])]
        if event == "os.rename":
            return [(args[0], args[2]), (args[1], args[3])]
        path = os.path.realpath(os.fsdecode(args[0]))
        flags = args[2] if event == "open" else os.O_TRUNC
        if (status := _status(path)) is None:
            self._created.append(path)
            return []
        keeps_content = flags & (os.O_APPEND | os.O_EXCL) and not flags & os.O_TRUNC
        return [(path, None)] if stat.S_ISREG(status.st_mode) and not keeps_content else []

    def _is_new(self, status: os.stat_result) -> bool:
        """Whether an import in this process created the file."""
        created = filter(None, map(_status, self._created))
        return any(os.path.samestat(status, other) for other in created)

    def _check(self, event: str, args: tuple[Any, ...]) -> None:
        if event not in _EVENTS:
            return
        only_reads = event == "open" and not args[2] & (os.O_WRONLY | os.O_RDWR | os.O_TRUNC)
        if only_reads or isinstance(args[0], int):
            return
        module, library = self._importer()
        if module is None:
            return
        for path, folder in self._at_risk(event, args):
            status = _status(path, folder)
            if status and not self._is_new(status) and not (library and _is_a_cache(path, library)):
                self.stopped.append(module)
                raise StopImport(f"importing {module} would destroy {os.fsdecode(path)}")
        if event == "os.rename":
            self._created.append(os.path.abspath(os.fsdecode(args[1])))
