"""Result folders: versioned, written all at once, and never over files that are not ours.

Work goes into a hidden draft beside the folder, which also holds the checkpoints of an unfinished run.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from plant import InputError

FORMAT = 1
STUDY = "study.json"
REPORT = "report.html"

_MARK = "mpcgov-results"
_DRAFT_MARK = ".mpcgov-draft"


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_study(folder: Path) -> dict[str, Any]:
    """The document that a folder's report is drawn from."""
    path = folder / STUDY
    try:
        document = json.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. This is not a result folder of mpcgov.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: it is damaged ({error}).") from None
    if not isinstance(document, dict) or document.get("type") != _MARK:
        raise InputError(f"{path}: mpcgov did not write this file.")
    if document.get("format") != FORMAT:
        raise InputError(
            f"{path}: its format is {document.get('format')}, and this mpcgov reads {FORMAT}. Upgrade it."
        )
    return document


def _strangers(folder: Path) -> list[str]:
    """What the folder holds that we did not write, or that has been changed since."""
    names = sorted(entry.name for entry in folder.iterdir())
    try:
        ours = dict(read_study(folder)["files"])
    except (InputError, KeyError, TypeError, ValueError):
        return names
    return [
        name
        for name in names
        if name not in (STUDY, REPORT)
        and not ((folder / name).is_file() and ours.get(name) == _digest(folder / name))
    ]


class ResultFolder:
    """Write files into `draft`, then `finish`. Use it in a `with`, which clears up after bad input."""

    def __init__(self, path: str | Path) -> None:
        self.path, self._given = Path(path).resolve(), path
        self._check_destination()
        self.draft = self.path.with_name(f".{self.path.name}.unfinished")
        if self.draft.exists() and not (self.draft / _DRAFT_MARK).exists():
            raise InputError(f"{self.draft}: it is in the way, and mpcgov did not make it.")
        self.draft.mkdir(parents=True, exist_ok=True)
        self._lock = (self.draft / _DRAFT_MARK).open("a")
        if os.name == "posix":
            import fcntl

            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self._lock.close()
                raise InputError(f"{path}: another run is writing to this folder.") from None

    def _check_destination(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self._given}: this is a file, and --out needs a folder.")
        if self.path.exists() and (strangers := _strangers(self.path)):
            raise InputError(
                f"{self._given}: it holds {strangers[0]}, which mpcgov did not write or which has been changed. "
                "Give --out a new or empty folder."
            )

    @classmethod
    @contextmanager
    def optional(cls, path: str | Path | None) -> Iterator["ResultFolder | None"]:
        if path is None:
            yield None
        else:
            with cls(path) as folder:
                yield folder

    def __enter__(self) -> "ResultFolder":
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.close()
        if self.draft.exists() and not any(self.draft.glob("*.checkpoint")):
            shutil.rmtree(self.draft)

    def finish(self, document: dict[str, Any], summary: dict[str, Any], keep: tuple[str, ...] = ()) -> None:
        """Add `summary.json`, `study.json` and the report to the draft's files in `keep`, and publish them."""
        from scenarios.report import render_report

        ready = self.draft / "ready"
        shutil.rmtree(ready, ignore_errors=True)
        ready.mkdir()
        (ready / "summary.json").write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", "utf-8")
        files = {
            path.name: _digest(path)
            for path in (ready / "summary.json", *(self.draft / name for name in keep))
        }
        text = json.dumps({"type": _MARK, "format": FORMAT, "files": files} | document, allow_nan=False)
        (ready / STUDY).write_text(text, "utf-8")
        (ready / REPORT).write_text(render_report(json.loads(text)), "utf-8")
        self._check_destination()
        for name in keep:
            (self.draft / name).replace(ready / name)
        if self.path == Path.cwd():  # A shell must not have its folder swapped from under it.
            for old in list(self.path.iterdir()):
                old.unlink()
            for new in list(ready.iterdir()):
                new.replace(self.path / new.name)
        else:
            shutil.rmtree(self.draft / "replaced", ignore_errors=True)
            if self.path.exists():
                self.path.replace(self.draft / "replaced")
            ready.replace(self.path)
        self._lock.close()
        shutil.rmtree(self.draft)
