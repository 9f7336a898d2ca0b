"""Which Pico is MCU0 and which MCU1. A role is never guessed: the pins differ."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import platformdirs

from boresight.core.errors import InputError, SetupError, warn
from boresight.engines.board import ports
from boresight.engines.board.pico import Pico
from boresight.engines.board.session import stopped
from boresight.engines.packaging import BOARDS
from boresight.formats.files import output, read_text

_FORMAT = "boresight-roles"
_VERSION = 1


def memory_file() -> Path:
    return platformdirs.user_config_path("boresight") / "boards.json"


def remembered() -> dict[str, str]:
    """Serial number, in lower case, to role."""
    path = memory_file()
    if not path.exists():
        return {}
    try:
        fields = json.loads(read_text(path))
        if fields["version"] > _VERSION:
            raise SetupError(f"{path}: is from a newer boresight; upgrade this one")
        roles = {serial.lower(): role.lower() for serial, role in fields["boards"].items()}
        if set(roles.values()) <= set(BOARDS):
            return roles
    except (InputError, ValueError, KeyError, TypeError, AttributeError):
        pass
    raise InputError(f"{path}: is damaged; delete it, as flashed boards know their own roles")


def remember(serial: str, role: str) -> None:
    fields = {"format": _FORMAT, "version": _VERSION, "boards": remembered() | {serial: role}}
    try:
        with output(memory_file()) as file:
            file.write(json.dumps(fields, indent=2).encode() + b"\n")
    except InputError as error:  # the board itself has it too
        warn(str(error))


def candidates(wanted: Sequence[str]) -> tuple[list[str], list[str], list[str]]:
    """Addresses of the attached Picos: remembered in a wanted role, unknown, and the rest."""
    roles = remembered()
    groups: tuple[list[str], list[str], list[str]] = ([], [], [])
    for serial in ports.attached():
        role = roles.get(serial.lower())
        groups[0 if role in wanted else 1 if role is None else 2].append(f"id:{serial}")
    return groups


@contextmanager
def open_boards(
    addresses: Iterable[str | None] = (), wanted: Sequence[str] = BOARDS, assume: str | None = None
) -> Iterator[dict[str, Pico]]:
    """Stop at least one of the `wanted` boards, by role, and start them again afterwards.

    `assume` is the role of the only Pico given or attached, whatever it was before.
    """
    wanted = (assume,) if assume else wanted
    given = ports.given(addresses)
    if len(given) > len(wanted):
        raise InputError(f"{len(given)} ports are too many for {_listed(wanted, ' and ')}")
    memory = remembered()
    with ExitStack() as stack:
        if given:
            picos = [Pico(stack.enter_context(stopped(address))) for address in given]
        else:
            picos = _search(stack, wanted, assume, memory)
        if assume and len(picos) == 1:
            yield {assume: picos[0]}
            return
        boards, strangers = _sort(picos, wanted, memory)
        open_roles = [role for role in wanted if role not in boards]
        if (given or assume) and len(strangers) == len(open_roles):
            boards |= dict(zip(open_roles, strangers, strict=True))
        elif not boards or (given and strangers):
            raise _not_found(picos, strangers, wanted)
        elif open_roles:
            for pico in strangers:
                warn(f"left out {_unknown(pico)}")
        yield dict(sorted(boards.items()))


def _search(
    stack: ExitStack, wanted: Sequence[str], assume: str | None, memory: Mapping[str, str]
) -> list[Pico]:
    """Unknown Picos may belong to something else, so they are stopped only while one is missing."""
    known, unknown, others = candidates(wanted)
    if assume and len(others) == 1 and not (known or unknown):
        known = others
    picos = [Pico(stack.enter_context(stopped(address))) for address in known]
    if set(wanted) - {_role(pico, memory) for pico in picos}:
        for address in unknown:
            try:
                picos.append(Pico(stack.enter_context(stopped(address))))
            except SetupError as error:
                if len(known) + len(unknown) == 1:
                    raise
                warn(f"left out {error}")
    return picos


def _role(pico: Pico, memory: Mapping[str, str]) -> str | None:
    return pico.manifest.board if pico.manifest else memory.get(pico.serial) or pico.wired_as


def _sort(
    picos: Sequence[Pico], wanted: Sequence[str], memory: Mapping[str, str]
) -> tuple[dict[str, Pico], list[Pico]]:
    boards: dict[str, Pico] = {}
    strangers = []
    for pico in picos:
        role = _role(pico, memory)
        if role is None:
            strangers.append(pico)
        elif role in boards:
            raise SetupError(
                f"{boards[role].name} and {pico.name} are both {role.upper()}: choose one with "
                "--port, or change one's role with `flash --port ADDRESS --board ROLE`"
            )
        elif role in wanted:
            boards[role] = pico
    return boards, strangers


def _not_found(picos: Sequence[Pico], strangers: list[Pico], wanted: Sequence[str]) -> SetupError:
    for pico in strangers:
        pico.check_model()
    if len(strangers) == len(wanted) == 2:
        one, other = (pico.name for pico in strangers)
        return SetupError(
            "cannot tell the two Picos apart by their wiring: name MCU0 first, as in "
            f"`--port {one} --port {other}`, or plug in one at a time and use --board"
        )
    if strangers:
        return SetupError(_unknown(strangers[0]))
    seen = f"{picos[0].name} is the other board" if picos else "it is not plugged in"
    return SetupError(f"no {_listed(wanted, ' or ')}: {seen}")


def _unknown(pico: Pico) -> str:
    return (
        f"{pico.name}: has no role yet, and its wiring shows none; give it one with "
        f"`boresight flash --port {pico.name} --board mcu0` (or mcu1)"
    )


def _listed(roles: Sequence[str], between: str) -> str:
    return between.join(role.upper() for role in roles)
