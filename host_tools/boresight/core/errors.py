"""Errors that the user can act on. The command line prints each as one line."""

import warnings


class BoresightError(Exception):
    exit_status = 2


class InputError(BoresightError):
    """A file or an argument cannot be used."""


class SetupError(BoresightError):
    """A program, an image or a board that the job needs is missing."""


class FirmwareError(BoresightError):
    """The firmware, or the engine under it, failed."""

    exit_status = 1


class InputWarning(UserWarning):
    """Part of an input was skipped. The command line prints each as one line."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
