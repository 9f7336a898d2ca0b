"""PMTK commands, for MediaTek's MT3329, MT3339 and MT3333."""

from micropython import const

from gnss.families import Family, insist, sentence

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from gnss.families import Outcome, Steps

_MODELS = {"stationary": 4, "pedestrian": 1, "airborne": 3}  # balloon; the rest are 0, normal


class Commands(Family):
    name = "MediaTek"

    def baud_command(self, baud: int) -> bytes:
        return sentence("PMTK251,%d" % baud)

    def choose_messages(self, rate_hz: int) -> "Outcome":
        """RMC, GGA and GSV with every fix: as sold, GSV comes with every fifth."""
        return self._command("PMTK314,0,1,0,1,%d,1" % self.settings.raw_log + ",0" * 13)

    def set_period(self, period_ms: int) -> "Outcome":
        return self._command("PMTK220,%d" % period_ms)

    def set_dynamics(self, model: str) -> "Outcome":
        return self._command("PMTK886,%d" % _MODELS.get(model, 0))

    def stand_by(self) -> "Steps":
        """Not its backup mode, from which only a pin can wake it."""
        self.port.write(sentence("PMTK161,0"))
        yield

    def _command(self, body: str) -> "Outcome":
        start = ("$PMTK001,%s," % body[4:7]).encode()
        return (yield from insist(self.port, sentence(body), (start,))).startswith(start + b"3")
