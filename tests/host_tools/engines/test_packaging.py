import pytest

import boresight
from boresight.core.errors import FirmwareError
from boresight.core.resources import FIRMWARE
from boresight.engines.packaging import BOARDS, board_files, compile_for_pico
from support.checked import Firmware


def test_every_firmware_module_compiles_for_the_pico_and_goes_on_a_board():
    shipped = {name: content for board in BOARDS for name, content in board_files(board).items()}
    for path in FIRMWARE.rglob("*.py"):
        if path.name != "main.py":
            name = f"lib/{path.relative_to(FIRMWARE).with_suffix('.mpy').as_posix()}"
            assert shipped[name][:2] == b"M\x06"


def test_what_only_a_64_bit_viper_accepts_is_refused():
    source = b"@micropython.viper\ndef f(x: int) -> int:\n    return x & 0xFFFFFFFF\n"
    with pytest.raises(FirmwareError, match="ViperTypeError"):
        compile_for_pico("wide.py", source)


def test_firmware_and_host_have_one_version():
    assert boresight.__version__ == Firmware().load("core").VERSION
