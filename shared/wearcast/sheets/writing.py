"""Writes CSV whose text a spreadsheet will not run."""

import csv
from collections.abc import Iterable
from typing import IO


def inert(text: str) -> str:
    """
    >>> inert("=1+1"), inert("RO-1")
    ("'=1+1", 'RO-1')
    """
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def write_rows(file: IO[str], rows: Iterable[Iterable[object]]) -> None:
    cells = ([inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(file, lineterminator="\n").writerows(cells)
