"""The self-contained HTML report of a result folder."""

from html import escape
from typing import Any


def render_report(document: dict[str, Any]) -> str:
    notes = "".join(f"<p>{escape(note)}</p>" for note in document["notes"])
    return f"<!doctype html><meta charset=utf-8><title>mpcgov</title>{notes}"
