import sys
from pathlib import Path

import pytest

from boresight.core.resources import pin_map
from boresight.hardware.netlist import netlist

sys.path.append(str(Path(__file__).resolve().parents[2] / "boards" / "tools"))


@pytest.fixture(scope="session")
def parts():
    return netlist(pin_map())
