"""The error for bad input. `mgtutor` raises the same one, so a caller catches one type."""


class InputError(ValueError):
    """Something given to mgtutor is wrong. The message names the cause and the cure."""
