"""A checksum inside a text file of ours, by which the next run sees that it was changed."""

import re
import zlib

BLANK_SEAL = "pricer-xl:00000000"
"""Stands in the text where the seal is to go."""
_SEAL = re.compile(rb"pricer-xl:[0-9a-f]{8}")


def _seal_of(data: bytes) -> bytes:
    """Compute a file's checksum.

    It leaves out the seal itself, and the line ends and byte order mark that a transfer alters.
    """
    content = _SEAL.sub(b"", data).removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
    return b"pricer-xl:%08x" % zlib.crc32(content)


def sealed(data: bytes) -> bytes:
    return data.replace(BLANK_SEAL.encode(), _seal_of(data))


def sealed_page(html: str) -> bytes:
    return sealed(f"{html}<!--{BLANK_SEAL}-->".encode())


def is_edited(data: bytes) -> bool:
    seals = _SEAL.findall(data)
    return bool(seals) and _seal_of(data) not in seals
