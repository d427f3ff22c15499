"""The error for input that the operator can put right."""


class InputError(ValueError):
    """Bad input, described for the operator. `field` names the setting at fault, if one is."""

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field
