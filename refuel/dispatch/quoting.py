"""How a schedule's notes speak of a message."""

from numbers import Integral

from refuel.model.day import Message, clock


def describe(message: Message) -> str:
    """A message as a note quotes it."""
    value = message.value
    if message.field in ("eta", "etd") and isinstance(value, Integral):
        value = clock(int(value))
    content = f"{message.subject} {message.field}"
    if value is not None:
        content += f" {value}"
    return f'The message of {clock(message.time)}, "{content}",'


def set_aside(message: Message, cause: str) -> str:
    return f"{describe(message)} was set aside: {cause}."
