"""Files that are downloaded once, and verified."""

import http.client
import logging
import os
import urllib.request
from collections.abc import Callable
from pathlib import Path

from semipsd.core.errors import InputError
from semipsd.core.files import replacing

LARGEST = 2**28  # bytes


def download(host: str, location: str, path: Path, is_pinned: Callable[[bytes], bool]) -> Path:
    """Return `path`, once it holds the pinned file. SEMIPSD_MIRROR replaces the host."""
    url = f"{os.environ.get('SEMIPSD_MIRROR', host)}/{location}/{path.name}"
    if path.exists():
        if not is_pinned(path.read_bytes()):
            raise InputError(
                f"{path} is not the pinned file (wrong hash): delete it, or replace it by {url}"
            )
        return path
    by_hand = f"You can download it elsewhere, and put it at {path}"
    logging.getLogger(__name__).info("Downloading %s", url)
    try:
        with urllib.request.urlopen(url, timeout=60) as response:
            content, expected = response.read(LARGEST), response.headers.get("Content-Length")
    except (OSError, http.client.HTTPException) as error:
        raise InputError(
            f"cannot download {url}: {getattr(error, 'reason', error)}. {by_hand}"
        ) from None
    if not is_pinned(content):
        fault = "was cut off" if expected and len(content) < int(expected) else "has the wrong hash"
        raise InputError(f"the download of {url} {fault}. {by_hand}")
    with replacing(path) as temporary:
        temporary.write_bytes(content)
    return path
