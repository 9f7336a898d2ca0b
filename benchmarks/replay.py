"""The speed of `replay` on the micropython engine, over an hour of real 1 Hz NMEA."""

import tempfile

from records import SHARED, present

from boresight.testbed.replay import replay


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        result = replay(SHARED / "data/records/sph1_2019-01-10.nmea.gz", folder, epochs=3600)
    print("| Epochs sent | Logged | Solved on MCU1 | Times real time |\n|---|---|---|---|")
    counts = result.sent[0], result.health.epochs[0], result.health.solutions
    print("| {} | {} | {} | {:.0f} |".format(*counts, result.board_s / result.wall_s))


if __name__ == "__main__" and present():
    main()
