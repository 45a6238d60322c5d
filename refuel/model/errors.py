"""The one error that bad input raises."""


class InputError(ValueError):
    """A file, setting or argument is wrong. The message gives the place, the cause and the cure."""

    def for_shell(self) -> str:
        """The message for someone at a terminal, and not in Python."""
        return str(self)
