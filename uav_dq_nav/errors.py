"""The one exception that stands for a user's mistake."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message is one line that names the file, the parameter and the cause."""


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a file's or a parameter's name before the message of any `InputError` raised within."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None
