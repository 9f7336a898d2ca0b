"""Emulated RP2040s for tests, which skip where the engine is not set up."""

import pytest

from boresight.core.errors import SetupError
from boresight.engines.rp2040 import requirements


def require_chips():
    try:
        requirements.find()
    except SetupError as error:
        pytest.skip(str(error))
