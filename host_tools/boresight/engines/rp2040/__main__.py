"""Set the rp2040 engine up, or say what to get."""

import sys

from boresight.core.errors import BoresightError
from boresight.engines.rp2040.requirements import install


def main() -> int:
    try:
        found = install()
    except BoresightError as error:
        print(f"boresight: {error}", file=sys.stderr)
        return error.exit_status
    print(f"The rp2040 engine is ready, with {found.uf2}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
