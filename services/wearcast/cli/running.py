"""What every long-running command shares: signals and the HTTP server."""

import asyncio
import contextlib
import signal
import socket
from collections.abc import Coroutine, Iterator
from typing import Any

import uvicorn
from fastapi import FastAPI

from wearcast.plant.refusal import RefusalError

_DRAIN_SECONDS = 20


def stop_on_signals() -> asyncio.Event:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    return stop


async def run_together(stop: asyncio.Event, *jobs: Coroutine[Any, Any, None]) -> None:
    """Each job ends when `stop` is set. If one fails, the others are stopped in good order and its error is raised."""

    async def run(job: Coroutine[Any, Any, None]) -> None:
        try:
            await job
        except BaseException:
            stop.set()
            raise

    for outcome in await asyncio.gather(*map(run, jobs), return_exceptions=True):
        if isinstance(outcome, BaseException):
            raise outcome


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise RefusalError(f"Cannot listen on {host}:{port}: {cause}. Choose another --port or --host.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # connections inherit it
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # they are handled once for all jobs, by stop_on_signals


async def serve_http(app: FastAPI, listener: socket.socket, stop: asyncio.Event) -> None:
    """On `stop`, finishes the requests in hand."""
    config = uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=_DRAIN_SECONDS)
    server = _Server(config)
    stopping = asyncio.create_task(stop.wait())
    stopping.add_done_callback(lambda _: setattr(server, "should_exit", True))
    await server.serve([listener])
