import hypothesis
import pytest

from boresight.engines import open_interpreter

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of a test's name: gzip's hold the time, and workers must agree on names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="module")
def mcu0():
    """Real MicroPython with MCU0's firmware importable."""
    with open_interpreter("micropython", "mcu0") as interpreter:
        yield interpreter


@pytest.fixture(scope="module")
def mcu1():
    with open_interpreter("micropython", "mcu1") as interpreter:
        yield interpreter
