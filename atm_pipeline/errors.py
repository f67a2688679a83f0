"""The one exception that users are meant to see."""


class UserError(Exception):
    """Something the user can mend. The message names the file, the place and the fix."""
