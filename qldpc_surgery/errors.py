"""The one exception for bad input, and help with checking arguments and wording its messages."""

import contextlib
import difflib
from collections.abc import Collection, Iterable, Iterator
from typing import Any, TypeVar

_Value = TypeVar("_Value")


class InputError(ValueError):
    """Input that cannot be used. The message names the cause; the command line exits with status 2.

    Examples:
        >>> qs.Pauli("X0*Q1")
        Traceback (most recent call last):
        qldpc_surgery.errors.InputError: malformed Pauli 'X0*Q1': write it like X0*Z5, -Y3 or XIIZ
    """


def unknown(kind: str, name: str, known: Iterable[str], *, where: str = "") -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is.

    >>> print(unknown("basis", "al", ["X", "all"]))
    unknown basis 'al'; did you mean 'all'? (choose from X, all)
    """
    names = list(known)
    nearest = difflib.get_close_matches(str(name), names, n=1, cutoff=0.5)
    hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
    prefix = f"{where}: " if where else ""
    return InputError(f"{prefix}unknown {kind} {name!r}{hint} (choose from {', '.join(names)})")


def expect(value: _Value, kind: Any, what: str, advice: str = "") -> _Value:
    """The value, which must be of this type.

    >>> expect("3", int, "rounds", "leave out the quotes")
    Traceback (most recent call last):
    qldpc_surgery.errors.InputError: rounds cannot be of type str; leave out the quotes
    """
    if not isinstance(value, kind):
        advice = advice or ("give a whole number" if issubclass(int, kind) else f"give a {kind.__name__}")
        raise InputError(f"{what} cannot be of type {type(value).__name__}; {advice}")
    return value


def brief(value: object, limit: int = 60) -> str:
    """A Pauli or a list for a message, cut short if it is long."""
    text = str(value)
    return text if len(text) <= limit else text[: text.rfind("*", 0, limit) + 1 or limit] + "..."


def listed(given: Any) -> list[Any]:
    """The items of a list or the like, or else a list of the one value."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def check_choice(kind: str, name: Any, known: Collection[Any], *, where: str = "") -> None:
    """Refuse a name that is not among `known`. A None there allows None, and is not listed."""
    if name not in list(known):
        raise unknown(kind, name, filter(None, known), where=where)


@contextlib.contextmanager
def located(where: object) -> Iterator[None]:
    """Put a file's name, or the like, before the message of any refusal or OS error inside the block."""
    try:
        yield
    except (InputError, OSError) as error:
        raise InputError(f"{where}: {getattr(error, 'strerror', None) or error}") from None
