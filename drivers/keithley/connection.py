"""Where each Keithley is, and how it is cabled to the electrodes."""

from dataclasses import dataclass, fields

from drivers.record import option
from drivers.stepping import check_compliance, compliance_option
from drivers.visa import VisaConnection

#: Stands for the LO terminal or the ground unit, where an output's number is expected.
LOW = 0
TERMINALS = {1: "Front", 2: "Rear"}
CHANNELS = {1: "A", 2: "B"}
_SMUS = {number: f"SMU{number}" for number in range(1, 9)}


@dataclass(frozen=True)
class KeithleyConnection(VisaConnection):
    output: int = option(1, "Terminals", "Where the probes are plugged in.", choices=TERMINALS)
    high_electrode: str = option(
        "top",
        "HI is on",
        "For a family that is driven on the other electrode, voltage and current are reversed.",
        choices={"top": "Top electrode", "bottom": "Bottom electrode"},
    )
    compliance_amps: float = compliance_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        check_compliance(self.compliance_amps)
        for each in fields(self):
            offered = each.metadata.get("choices")
            if offered and "hardware" not in each.metadata and getattr(self, each.name) not in offered:
                raise ValueError(f"“{each.metadata['label']}” must be one of {', '.join(offered.values())}.")

    def cabling(self) -> tuple[str, str]:
        """What is on HI's electrode, and what is on the other."""
        return f"{TERMINALS[self.output].lower()} HI", f"{TERMINALS[self.output].lower()} LO"

    @property
    def return_output(self) -> int:
        return LOW


@dataclass(frozen=True)
class Connection2600(KeithleyConnection):
    output: int = option(1, "Channel", "Where the probes are plugged in.", choices=CHANNELS)

    def cabling(self) -> tuple[str, str]:
        return f"channel {CHANNELS[self.output]} HI", f"channel {CHANNELS[self.output]} LO"


@dataclass(frozen=True)
class Connection4200(KeithleyConnection):
    resource: str = option(
        "", "Resource", "KXCI over Ethernet: TCPIP0::address::1225::SOCKET.", hardware=True
    )
    output: int = option(1, "HI is", "The SMU that drives and reads.", choices=_SMUS)
    sink: int = option(LOW, "The other is on", "It is held at 0 V.", choices={LOW: "Ground unit"} | _SMUS)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.output == self.sink:
            raise ValueError("The top and bottom electrodes cannot share one output.")
        # PyMeasure waits for the ACK that KXCI sends only there.
        if self.resource.strip() and not self.resource.strip().upper().startswith("TCPIP"):
            raise ValueError("The 4200 is reached over Ethernet only, as TCPIP0::address::1225::SOCKET.")

    def cabling(self) -> tuple[str, str]:
        return _SMUS[self.output], _SMUS.get(self.sink, "ground unit")

    @property
    def return_output(self) -> int:
        return self.sink
