"""How results print, and how long work shows its progress."""

import html
import os
import sys
from collections.abc import Sequence
from typing import Any

from tqdm import tqdm

Rows = list[tuple[str, ...]]


def text_table(rows: Sequence[Sequence[str]]) -> str:
    """Lay rows out in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)) for row in rows)
    return "\n".join(f"  {line}".rstrip() for line in lines)


class Report:
    """A result that prints as a title, a small table and remarks."""

    def _title(self) -> str:
        raise NotImplementedError

    def _rows(self) -> Rows:
        raise NotImplementedError

    def _remarks(self) -> Sequence[str]:
        return ()

    def __repr__(self) -> str:
        return "\n".join([self._title(), text_table(self._rows()), *self._remarks()])

    def _repr_html_(self) -> str:
        cell = '<td style="text-align:left">{}</td>'
        body = "".join(
            f"<tr>{''.join(cell.format(html.escape(text)) for text in row)}</tr>"
            for row in self._rows()
        )
        remarks = "".join(f"<div>{html.escape(text)}</div>" for text in self._remarks())
        return f"<div><b>{html.escape(self._title())}</b></div><table>{body}</table>{remarks}"


def progress_bar(name: str, total: int | None, unit: str) -> Any:
    """Open a bar that appears after two seconds and leaves nothing behind."""
    options: dict[str, Any] = {"desc": name, "total": total, "unit": unit, "leave": False}
    options |= {"delay": 2, "mininterval": 0.5, "disable": bool(os.environ.get("TQDM_DISABLE"))}
    if "ipykernel" in sys.modules and "ipywidgets" in sys.modules:
        from tqdm.notebook import tqdm as widget

        return widget(**options)
    return tqdm(**options)
