"""The user's settings and antenna files: checked here, and kept from one flash to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from boresight import antenna as antennas
from boresight.antenna import Antenna
from boresight.core.errors import InputError, warn
from boresight.formats.files import PathLike, read_text
from boresight.hardware.firmware_source import module
from boresight.solving import Options, check_mounts

SETTINGS, ANTENNA, ANTENNA_B = NAMES = ("settings.txt", "antenna.json", "antenna_b.json")
MAX_BYTES = 24576  # the most that the firmware reads


@dataclass(frozen=True)
class Documents:
    """What a flash changes. Whatever is not given stays as the board has it."""

    settings: bytes | None = None  # a whole file, from `read_settings`
    changes: Mapping[str, str] = field(default_factory=dict)  # single settings, laid over that
    antenna: Antenna | None = None
    antenna_b: Antenna | None = None
    defaults: bool = False  # forget what the board has

    def over(self, kept: Mapping[str, bytes]) -> dict[str, bytes]:
        """The files for a board, given those of its own that it is to keep."""
        files = dict(kept)
        if self.settings is not None:
            files[SETTINGS] = self.settings
        files.setdefault(SETTINGS, b"version = %d\n" % module("core.settings").VERSION)
        if self.changes:
            _check(_changed(b"", self.changes), "the settings given")
            files[SETTINGS] = _changed(files[SETTINGS], self.changes)
        for name, antenna in (ANTENNA, self.antenna), (ANTENNA_B, self.antenna_b):
            if antenna:
                files[name] = antenna.dumps()
                _check_size(files[name], f"the antenna file for {name}")
        files.setdefault(ANTENNA, antennas.load().dumps())
        for name, content in files.items():
            _warn_if_unusable(name, content)
        return files


def read_settings(path: PathLike) -> bytes:
    """A settings file as a board will hold it. Raises InputError if it would refuse a line."""
    content: bytes = module("core.text").decode(read_text(path).encode()).encode()
    _check(content, str(path))
    return content


def _check_size(content: bytes, origin: str) -> None:
    if len(content) > MAX_BYTES:
        raise InputError(f"{origin}: over the board's limit of {MAX_BYTES:,} bytes")


def _check(content: bytes, origin: str) -> None:
    _check_size(content, origin)
    settings = module("core.settings").Settings()
    if complaints := settings.read(content):
        more = f" (and {len(complaints) - 1} more)" if complaints[1:] else ""
        raise InputError(f"{origin}: {ascii(complaints[0])[1:-1]}{more}")
    if settings.mount_a and settings.mount_b:
        a, b = ((az / 100, el / 100) for az, el in (settings.mount_a, settings.mount_b))
        try:
            check_mounts(Options(mount_a=a, mount_b=b))
        except InputError as error:
            raise InputError(f"{origin}: {error}") from None


def _warn_if_unusable(name: str, content: bytes) -> None:
    try:
        if name == SETTINGS:
            _check(content, f"the board's {name}")
        else:
            antennas.loads(content, f"the board's {name}")
    except InputError as error:
        warn(f"{error}; it is kept as it is")


def _changed(content: bytes, changes: Mapping[str, str]) -> bytes:
    lines = module("core.text").decode(content).splitlines()
    lines = [line for line in lines if line.partition("=")[0].strip().lower() not in changes]
    lines += [f"{name} = {value}" for name, value in changes.items()]
    return "".join(f"{line}\n" for line in lines).encode()
