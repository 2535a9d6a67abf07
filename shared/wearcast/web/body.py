"""Reads a request's body within limits."""

import zlib
from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import HTTPException, Request, Response
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect
from starlette.types import Message

MOST_BODY_BYTES = 32 << 20
"""Before and after decompression."""
MOST_VALUES = 3_000_000
_MOST_JSON_BYTES, _MOST_JSON_VALUES = 4 << 20, 210_000  # each faulty value costs a report


async def read_body(request: Request, encoding_header: str = "content-encoding", most: int = MOST_BODY_BYTES) -> bytes:
    body = bytearray()
    try:
        async for part in request.stream():
            body += part
            _check_size(body, most)
    except ClientDisconnect:
        raise HTTPException(400, "The connection closed before the body ended.") from None
    match request.headers.get(encoding_header, "identity").strip().lower():
        case "identity" | "none" | "":
            content = bytes(body)
        case "gzip" | "x-gzip" | "deflate":
            content = _inflated(bytes(body), most)
            request.scope["take_from_budget"](len(content))
        case other:
            raise HTTPException(415, f"The encoding {other!r:.40} is not supported; use gzip or none.")
    _check_values(content, MOST_VALUES)
    return content


def _check_values(body: bytes, most: int) -> None:
    """Parsed, each value takes far more memory than it does as text."""
    if len(body) > most and len(body) - len(body.translate(None, b",;|\t\n\r[{")) > most:
        raise HTTPException(413, f"The body holds over {most:,} values; send it in smaller batches.")


def _inflated(packed: bytes, most: int) -> bytes:
    body = bytearray()
    for _ in range(1000):  # gzip allows several members in a row
        stream = zlib.decompressobj(zlib.MAX_WBITS | 32)
        try:
            body += stream.decompress(packed, most + 1 - len(body))
        except zlib.error as error:
            raise HTTPException(400, f"The body is not valid gzip: {error}") from None
        _check_size(body, most)
        if not stream.eof:
            raise HTTPException(400, "The compressed body is cut short.")
        if not (packed := stream.unused_data):
            return bytes(body)
    raise HTTPException(400, "The body has more than 1,000 gzip members; compress it as one.")


def _check_size(body: bytearray, most: int) -> None:
    if len(body) > most:
        raise HTTPException(413, f"The body is over {most >> 20} MiB; send it in smaller batches.")


def text_body(media_type: str, example: str) -> dict[str, Any]:
    """Describes, for the API's documentation, a body that its route parses itself."""
    return {
        "requestBody": {"required": True, "content": {media_type: {"schema": {"type": "string"}, "example": example}}}
    }


class JsonRoute(APIRoute):
    """For a body that FastAPI parses: read within limits, and as JSON whatever its type, since `curl -d` names none."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def as_json(request: Request) -> Response:
            body = await read_body(request, most=_MOST_JSON_BYTES)
            _check_values(body, _MOST_JSON_VALUES)

            async def receive() -> Message:
                return {"type": "http.request", "body": body}

            headers = [(name, value) for name, value in request.scope["headers"] if name != b"content-type"]
            scope = {**request.scope, "headers": [*headers, (b"content-type", b"application/json")]}
            return await handle(Request(scope, receive))

        return as_json if self.body_field else handle
