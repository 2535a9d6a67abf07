"""Turns the errors that a user can mend into a message and an exit status."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from wearcast.plant.refusal import RefusalError


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except RefusalError as error:
        print(f"wearcast: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
