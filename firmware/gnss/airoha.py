"""PAIR commands, for Airoha's AG3335 and AG3352, as in Quectel's LC29H and LC76G."""

from micropython import const

from gnss.families import Family, ask, insist, sentence
from gnss.line import FIRST_BAUD

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from gnss.families import Outcome, Steps

_MODELS = {"stationary": 4, "pedestrian": 1, "airborne": 3}  # balloon; the rest are 0, normal


class Commands(Family):
    """Its baud rate is left alone: a new one takes a write to its flash, and a restart."""

    name = "Airoha"

    def choose_messages(self, rate_hz: int) -> "Outcome":
        for kind, rate in enumerate((1, 0, self.settings.raw_log, 1, 1, 0)):  # GGA to VTG
            if not (yield from self._command("PAIR062,%d,%d" % (kind, rate))):
                return False
        return True

    def set_period(self, period_ms: int) -> "Outcome":
        """GSV comes once a second however often it makes a fix, so a faster rate is of no use."""
        return period_ms == 1000 and (yield from self._command("PAIR050,1000"))

    def set_dynamics(self, model: str) -> "Outcome":
        return self._command("PAIR080,%d" % _MODELS.get(model, 0))

    def stand_by(self) -> "Steps":
        """Keep its processor listening, then stop the rest.

        Only a command starts it again, so it must be at the rate that the board starts with.
        """
        port = self.port
        if port.baud == (self.settings.baud or FIRST_BAUD):
            for _ in range(2):
                if (yield from ask(port, sentence("PAIR382,1"), (b"$PAIR001,382,0",), 600)):
                    port.write(sentence("PAIR003"))
                    return

    def _command(self, body: str) -> "Outcome":
        """Results 1 and 5, at work and busy, are no answer yet."""
        starts = tuple(("$PAIR001,%s,%s" % (body[4:7], result)).encode() for result in "0234")
        return (yield from insist(self.port, sentence(body), starts)).startswith(starts[0])
