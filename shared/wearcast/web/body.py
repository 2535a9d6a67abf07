"""Reads a request's body within limits."""

import zlib
from typing import Any

from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect

MOST_BODY_BYTES = 32 << 20
"""Before and after decompression."""


async def read_body(request: Request, encoding_header: str = "content-encoding") -> bytes:
    body = bytearray()
    try:
        async for part in request.stream():
            body += part
            _check_size(body)
    except ClientDisconnect:
        raise HTTPException(400, "The connection closed before the body ended.") from None
    match request.headers.get(encoding_header, "identity").strip().lower():
        case "identity" | "none" | "":
            return bytes(body)
        case "gzip" | "x-gzip" | "deflate":
            return _inflated(bytes(body))
        case other:
            raise HTTPException(415, f"The encoding {other!r:.40} is not supported; use gzip or none.")


def _inflated(packed: bytes) -> bytes:
    body = bytearray()
    for _ in range(1000):  # gzip allows several members in a row
        stream = zlib.decompressobj(zlib.MAX_WBITS | 32)
        try:
            body += stream.decompress(packed, MOST_BODY_BYTES + 1 - len(body))
        except zlib.error as error:
            raise HTTPException(400, f"The body is not valid gzip: {error}") from None
        _check_size(body)
        if not stream.eof:
            raise HTTPException(400, "The compressed body is cut short.")
        if not (packed := stream.unused_data):
            return bytes(body)
    raise HTTPException(400, "The body has more than 1,000 gzip members; compress it as one.")


def _check_size(body: bytearray) -> None:
    if len(body) > MOST_BODY_BYTES:
        raise HTTPException(413, f"The body is over {MOST_BODY_BYTES >> 20} MiB; send it in smaller batches.")


def text_body(media_type: str, example: str) -> dict[str, Any]:
    """Describes, for the API's documentation, a body that its route parses itself."""
    return {
        "requestBody": {"required": True, "content": {media_type: {"schema": {"type": "string"}, "example": example}}}
    }
