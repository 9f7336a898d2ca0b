"""The bus as a value change dump, for PulseView or GTKWave."""

import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from vcd import VCDWriter

from boresight.core.errors import FirmwareError
from boresight.formats.files import output


@contextmanager
def recorder(path: Path, bus: Mapping[str, int]) -> Iterator[Callable[[float, int], None]]:
    """Yields a function of the time in ns and the levels of MCU0's GPIOs.

    Each line is its own signal, as PulseView reads no vectors.
    """
    lines = {"STROBE": bus["strobe"], "REQ": bus["req"], "GRANT": bus["grant"]}
    lines["nBUSY"] = bus["busy"]
    lines.update({f"D{bit}": bus["data"] + bit for bit in range(bus["width"])})
    failure = None
    with output(path) as binary:
        file = io.TextIOWrapper(binary, "ascii")
        writer = VCDWriter(file, timescale="1 ns")
        signals = {
            gpio: writer.register_var("pipc", name, "wire", size=1, init=0)
            for name, gpio in lines.items()
        }
        latest_ns = latest_levels = 0

        def record(time_ns: float, levels: int) -> None:
            nonlocal latest_ns, latest_levels
            latest_ns = max(latest_ns, round(time_ns))
            for gpio, signal in signals.items():
                if (levels ^ latest_levels) >> gpio & 1:
                    writer.change(signal, latest_ns, levels >> gpio & 1)
            latest_levels = levels

        try:
            yield record
        except FirmwareError as error:
            failure = error  # the trace of a failed run is the one most worth keeping
        writer.close()
        file.detach()
    if failure:
        raise failure
