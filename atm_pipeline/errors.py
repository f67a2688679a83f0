"""The one exception that users are meant to see."""

import errno
from pathlib import Path


class UserError(Exception):
    """Something the user can mend. The message names the file, the place and the fix."""


def explain_os_error(error: OSError, folder: Path | str = "the data folder") -> str:
    place = error.filename or folder
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return (
            f"The disk that holds {place} is full. Free some space and run again; published plans are whole."
        )
    return f"{place}: {error.strerror or error}. Check the path and its permissions, then run again."
