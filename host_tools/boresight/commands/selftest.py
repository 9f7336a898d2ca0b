"""Test a newly built logger: the bus wires, card, OLED, motion sensor, buttons and receivers.

Plug in both Picos and press no button. They need MicroPython, but not yet the firmware.
Exits 1 if there is a fault, or if something could not be tested.
"""

import argparse
from dataclasses import asdict

from boresight.commands import options
from boresight.commands.flash import add_boards

EXAMPLE = "boresight selftest"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_boards(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from boresight.hardware.selftest import selftest

    findings = []
    for finding in selftest(arguments.port, arguments.board):
        findings.append(finding)
        if not arguments.json:
            verdict = "FAULT" if finding.verdict == "fault" else finding.verdict
            print(f"{finding.part:<12}{verdict:<10}{finding.detail}", flush=True)
    verdicts = {finding.verdict for finding in findings}
    passed = not verdicts & {"fault", "untested"}
    text = "passed" if passed else "FAILED" if "fault" in verdicts else "incomplete"
    options.show(arguments, {"passed": passed, "findings": list(map(asdict, findings))}, text)
    return int(not passed)
