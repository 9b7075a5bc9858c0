"""The errors and the warning that mgtutor raises."""

from typing import Any

from mgreaders.errors import InputError as InputError


class UnreachableLimitError(InputError):
    """No plan can keep the expected load not served within the study's limit."""

    least_elns: Any = None  # for a day, an Estimate of the least that can be reached


class InputWarning(UserWarning):
    """Something given to mgtutor was accepted, but may not mean what its author thinks."""


class CheckpointWarning(InputWarning):
    """A checkpoint could not be added to, and the work went on without it."""


class SolverError(RuntimeError):
    """A solver gave no answer that can be trusted."""
