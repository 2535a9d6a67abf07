import itertools
import json
from contextlib import ExitStack

import pytest

from support.plants import plant
from support.processes import Server
from support.rig import Embedded, Rig


@pytest.fixture
def start(tmp_path):
    """Starts an embedded service in this process, for a plant document."""
    numbers = itertools.count()
    with ExitStack() as stack:
        yield lambda document=None: stack.enter_context(
            Rig(Embedded(tmp_path / str(next(numbers))), document or plant())
        )


@pytest.fixture
def serve(tmp_path):
    """Runs `wearcast serve`. Each call uses the same data folder."""
    numbers = itertools.count()

    def run(document=None, **options):
        (tmp_path / "plant.yaml").write_text(json.dumps(document or plant()))
        log = tmp_path / f"serve-{next(numbers)}.log"
        return stack.enter_context(Server(["serve", "--port", 0], log, cwd=tmp_path, **options))

    with ExitStack() as stack:
        yield run
