"""The tracker: three axes from the signals, a gyro and a compass. See docs/tracking.md."""

from core.modules import forget

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tracker.setup import Tables

# Leaves first, which is the order to import them in where the stack and the heap are tight.
MODULES = "matrix turns signals memory sky guesses search bank samples sensors report task"


def tables(*arguments: "Any") -> "Tables":
    """setup.py's `build`, which then leaves the heap. Raises ValueError or MemoryError."""
    try:
        from tracker.setup import build

        return build(*arguments)
    finally:
        forget("tracker", "setup igrf")
        forget("solver", "document")
