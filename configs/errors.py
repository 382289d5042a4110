"""The two ways in which a command fails without a traceback."""


class BadInput(ValueError):
    """The user's mistake: exit status 2. The text says what was wrong, where, and what to do."""


class Failure(RuntimeError):
    """Sound input, but the work could not be done: exit status 1."""
