"""The one error that bad input raises."""


class InputError(ValueError):
    """A file, setting or argument is wrong. The message gives the place, the cause and the cure."""
