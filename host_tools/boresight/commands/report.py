"""Write one self-contained HTML page: where the antenna points, how sure that is and what limits
it, then plots and a table of every method.

On a card or a full log, solving options that are not given are those that the board logged.
"""

import argparse
from pathlib import Path

from boresight.commands import options

EXAMPLE = """boresight report walk.nmea -o report.html --antenna antenna.json --truth 0,90
  boresight report CARD -o report.html --antenna antenna.json --track"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser, several=True)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default="report.html",
        metavar="HTML",
        help="default: report.html",
    )
    options.add_truth(parser)
    options.add_receiver(parser)
    options.add_epochs(parser)
    options.add_json(parser)
    options.add_solving(parser)
    options.add_tracking(parser)


def run(arguments: argparse.Namespace) -> int:
    from boresight.formats.files import refuse_overwrite
    from boresight.report import write_report

    refuse_overwrite(arguments.output, [arguments.antenna] if arguments.antenna else [])
    parsed = options.options_from(arguments)
    answer = write_report(
        arguments.inputs,
        arguments.output,
        truth=arguments.truth,
        receiver=arguments.receiver,
        epochs=arguments.epochs,
        motion=arguments.motion,
        **options.reading(arguments),
        **{name: getattr(parsed, name) for name in options.given_options(arguments)},
    )
    if not answer.tracked:
        options.warn_if_untracked(arguments)
    lines = [answer.where, *answer.sureness, f"The report is in {arguments.output}"]
    # Plain ASCII, like the other commands: a redirected Windows console takes little else.
    text = "\n".join(lines).replace("°", " deg").replace("’", "'")
    summary: dict[str, object] = {
        "output": str(arguments.output),
        "where": answer.where,
        "sureness": answer.sureness,
    }
    summary["az_deg"], summary["el_deg"] = answer.mean_deg or (None, None)
    options.show(arguments, summary, text)
    return 0
