"""Certificates and keys for OPC UA."""

from pathlib import Path


def read_key_file(path: str) -> tuple[bytes, str]:
    """Its content and its format. asyncua would go by the file's name, and take a .crt or a .key for DER."""
    content = Path(path).read_bytes()
    return content, "pem" if b"-----BEGIN" in content else "der"
