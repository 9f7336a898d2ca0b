"""Set two antennas or receivers side by side: their signals, their solutions and their errors.

Give two records, or a card or full log that holds both receivers.
"""

import argparse

from boresight.commands import options

EXAMPLE = "boresight compare patch.nmea helix.nmea --antenna patch.json --antenna-b helix.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser)
    options.add_second_input(parser)
    options.add_truth(parser)
    options.add_epochs(parser)
    options.add_json(parser)
    options.add_solving(parser)
    options.add_second_antenna(parser, mounts=False)


def run(arguments: argparse.Namespace) -> int:
    from boresight.analysis.comparing import compare, describe

    a, b = (options.blocks_from(arguments, receiver) for receiver in (0, 1))
    summary = compare(a, b, options.options_from(arguments), options.truth_from(arguments))
    options.show(arguments, summary, describe(summary))
    return 0
