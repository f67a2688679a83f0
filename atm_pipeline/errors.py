"""The one exception that users are meant to see, and the system's faults in their words."""

import errno
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT)
_NEARLY_FULL = 5_000_000  # bytes: a write that failed for lack of space has freed its draft again


class UserError(Exception):
    """Something the user can mend. The message names the file, the place and the fix."""


def explain_fault(error: BaseException, places: Iterable[Path] = ()) -> str | None:
    """What to tell the user, if the fault lies with the disk or a file and not with the code.

    Libraries wrap a full disk in errors of their own, or lose it. So the `places` written to are looked at.
    """
    causes = [error]
    while (cause := causes[-1].__cause__ or causes[-1].__context__) and cause not in causes:
        causes.append(cause)
    full = [place for place in places if place.exists() and shutil.disk_usage(place).free < _NEARLY_FULL]
    no_space = [cause for cause in causes if any(os.strerror(code) in str(cause) for code in _NO_SPACE)]
    if full or no_space:
        place = full[0] if full else getattr(no_space[-1], "filename", None) or "the data folder"
        return f"The disk that holds {place} is full. Free some space and run again; nothing sent is lost."
    if isinstance(error, OSError):
        place = error.filename or "The data folder"
        return f"{place}: {error.strerror or error}. Check the path and its permissions, then run again."
    return None
