"""Files that appear whole or not at all."""

import os
import secrets
import time
from contextlib import suppress
from pathlib import Path

PARTIAL_SUFFIX = ".partial"


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error  # a failed write names no file
    finally:
        with suppress(OSError):  # a read-only disk refuses even to look for it
            partial.unlink()


def _replace(source: Path, target: Path) -> None:
    """Windows refuses while another process, such as a virus scanner, has either file open."""
    for pause_s in (0.01, 0.1, 0.5):
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(pause_s)
    os.replace(source, target)
