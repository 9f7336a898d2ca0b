"""Emulated RP2040s for tests, which skip where the engine is not set up."""

import pytest

from boresight.core.errors import SetupError
from boresight.engines.rp2040 import requirements


def require_chips():
    try:
        requirements.find()
    except SetupError as error:
        pytest.skip(str(error))


def first_quick(cases, count=1):
    """Values of one parameter. Those after the first `count` are left to `make soak`."""
    marks = [()] * count + [pytest.mark.soak] * len(cases)
    return [pytest.param(case, marks=own) for case, own in zip(cases, marks, strict=False)]
