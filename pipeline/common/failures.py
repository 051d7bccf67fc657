"""A job's failure in one line."""

import errno
import os
import sysconfig
import traceback

from adma.errors import InputError


class JobError(Exception):
    """A job could not be finished. The message gives the cause and what to do about it."""


def describe_exception(error: BaseException) -> str:
    """The exception, with its last line outside Python and the installed packages: usually the user's."""
    if os.environ.get("HYDRA_FULL_ERROR") == "1":
        return "\n" + "".join(traceback.format_exception(error))
    summary = f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    if isinstance(error, SyntaxError) or not frames:
        return summary
    libraries = ("<", *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")))
    frame = next((f for f in reversed(frames) if not f.filename.startswith(libraries)), frames[-1])
    return f"{summary} ({os.path.basename(frame.filename)}, line {frame.lineno}, in {frame.name})"


def explain_failure(error: Exception) -> str:
    if isinstance(error, JobError | InputError):
        return str(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            f"the disk is full ({error.strerror}: {error.filename}). Free some space and repeat the command; "
            "it goes on from the drops that were saved."
        )
    if (
        isinstance(error, OSError)
        and error.errno in (errno.EACCES, errno.EPERM, errno.EROFS)
        and error.filename
    ):
        return (
            f"{error.filename} is read-only or closed to you ({error.strerror}). Change the permissions "
            "or, if it is an output, choose another output_dir."
        )
    return str(error) if isinstance(error, OSError) else describe_exception(error)
