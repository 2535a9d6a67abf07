"""Numbers as spreadsheets spell them."""

import re
import unicodedata
from typing import Literal

Mark = Literal[".", ","]

_SWITCHES = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0}
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"([+-]?\d{1,3})((?P<by>[ '’.,])\d{2,3}(?:(?P=by)\d{2,3})*)(?<=\d{3})((?!(?P=by))[.,]\d+)?", re.ASCII
)
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_NEGATIVE = re.compile(r"\(([^()-]+)\)|([^-]+)-")


def number_in(cell: object, mark: Mark | None = ".") -> float | None:
    """None for a word. `mark` is asked only about a number such as 1,300, which could be either.

    >>> [number_in(text, ",") for text in ("1,82", "1.300", "1 200,5", "(3.5)", "Bad Data")]
    [1.82, 1300.0, 1200.5, -3.5, None]
    """
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < 1e300) else None
    if not _PLAIN.fullmatch(text := cell) and not _PLAIN.fullmatch(text := _tidied(cell)):
        if grouped := _GROUPED.fullmatch(text):
            return float(grouped[1] + grouped[2].replace(grouped["by"], "") + (grouped[4] or "").replace(",", "."))
        return _SWITCHES.get(text)
    if (doubt := _DOUBTFUL.fullmatch(text)) and doubt[1] != mark:
        if mark is None:
            raise ValueError(f"{cell!r} may hold a decimal mark or a thousands separator; give --decimal")
        return float(text.replace(doubt[1], ""))
    return float(text.replace(",", "."))


def mark_in(cell: object) -> tuple[Mark, bool] | None:
    """The decimal mark that a number seems to use, and whether it could be a thousands separator instead."""
    if not isinstance(cell, str) or not re.search("[.,]", text := _tidied(cell)) or number_in(text) is None:
        return None
    last: Mark = "," if text.rfind(",") > text.rfind(".") else "."
    if text.count(last) > 1:
        return "." if last == "," else ",", False
    return last, bool(_DOUBTFUL.fullmatch(text))


def _tidied(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell[:100]).strip().lower().replace("−", "-").replace("–", "-")
    text = text.removesuffix("%").rstrip()
    negative = _NEGATIVE.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else text
