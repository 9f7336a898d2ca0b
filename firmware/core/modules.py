"""Code that comes onto the heap when it is needed, and leaves it again."""

import gc
import sys


def load(package: str, names: str) -> None:
    """Import a package's modules, which are named leaves first, as the C stack is small.

    Without the collections, the loader's garbage would scatter them over the whole heap.
    """
    for name in names.split():
        if package + "." + name not in sys.modules:
            gc.collect()
            __import__(package + "." + name)


def forget(package: str, names: str) -> None:
    """Each is freed once nothing that it made is in use."""
    for name in names.split():
        if sys.modules.pop(package + "." + name, None):
            delattr(sys.modules[package], name)
