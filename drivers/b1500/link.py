"""The link that carries FLEX commands, and the mainframe's error queue."""

from drivers.errors import InstrumentError
from drivers.visa import Link, VisaConnection

_ERROR_QUEUE_LENGTH = 30
_ERROR = r'([+-]?\d+),"(.*)"'
_CHECK_LINK = (
    "Check the cable and the address, and that EasyEXPERT is closed with its Start EasyEXPERT window open."
)


class FlexLink(Link):
    def __init__(self, connection: VisaConnection) -> None:
        super().__init__(connection, "\r\n", _CHECK_LINK)

    def set(self, command: str) -> None:
        """Send a command and see that it was accepted."""
        code, text = self.ask(command, "ERRX?", expect=_ERROR).groups()
        if int(code):
            raise InstrumentError(
                f"The B1500A refused “{command}” with error {int(code)}: {text} "
                "Check the settings and the slots in the connection dialog."
            )

    def take_errors(self) -> list[str]:
        """Empty the error queue. FLEX has no *CLS."""
        errors: list[str] = []
        for _ in range(_ERROR_QUEUE_LENGTH + 2):
            code, text = self.ask("ERRX?", expect=_ERROR).groups()
            if not int(code):
                return errors
            errors.append(f"error {int(code)}: {text}")
        raise InstrumentError(f"The B1500A keeps reporting {errors[-1]} Restart it.")
