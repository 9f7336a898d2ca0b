"""PCAS commands, for Zhongkewei's AT6558, as in the ATGM336H and Quectel's L76K."""

from micropython import const

from gnss.families import Family, sentence, wait

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from gnss.families import Outcome, Steps

# Airborne is the model for up to 1 g.
_MODELS = ("portable", "stationary", "pedestrian", "automotive", "sea", "airborne")


class Commands(Family):
    """It acknowledges none of these, so each is sent twice and taken as done."""

    name = "CASIC"

    def baud_command(self, baud: int) -> bytes:
        return sentence("PCAS01,%d" % (4800, 9600, 19200, 38400, 57600, 115200).index(baud))

    def choose_messages(self, rate_hz: int) -> "Outcome":
        """GGA, GSV and RMC with every fix."""
        return self._command("PCAS03,1,0,%d,1,1,0,0,0,0,0,,,0,0" % self.settings.raw_log)

    def set_period(self, period_ms: int) -> "Outcome":
        return period_ms in (200, 500, 1000) and (yield from self._command("PCAS02,%d" % period_ms))

    def set_dynamics(self, model: str) -> "Outcome":
        return self._command("PCAS11,%d" % _MODELS.index(model))

    def stand_by(self) -> "Steps":
        """Its only standby lasts a set time, and only some modules have it."""
        yield

    def _command(self, body: str) -> "Outcome":
        for _ in range(2):
            self.port.write(sentence(body))
            yield from wait(250)
        return True
