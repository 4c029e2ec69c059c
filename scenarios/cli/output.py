"""Printing to the terminal. Users' text stays text: no markup and no control characters."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a terminal can't act on them."""
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], text)


def _fitted(text: str, encoding: str | None) -> str:
    return printable(text).encode(encoding or "utf-8", "replace").decode(encoding or "utf-8")


def say(text: str = "") -> None:
    """Print a line of the answer."""
    print(_fitted(text, sys.stdout.encoding))


def warn(text: str) -> None:
    """Print a remark to standard error, where it does not disturb `--json`."""
    print(_fitted(text, sys.stderr.encoding), file=sys.stderr)


def print_json(document: Any) -> None:
    """Print strict JSON: an undefined value must already be None."""
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table at its natural width, so that no figure is cut short in a narrow terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for title in header:
        table.add_column(Text(printable(title)), no_wrap=True)
    for row in rows:
        table.add_row(*(Text(_fitted(cell, sys.stdout.encoding)) for cell in row))
    Console(width=1000).print(table)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yield `report(label, share_done)`, drawn on standard error with the time left."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Progress(
        *columns, TimeRemainingColumn(), console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("starting (the first run compiles)", total=1.0)
        yield lambda label, share: bar.update(task, description=printable(label), completed=share)
