"""Errors that the user can fix. The command line prints them without a traceback."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real

__all__ = ["InputError", "UnsuitableError", "check_choice", "check_number"]


class InputError(ValueError):
    """An argument or a file is wrong. The message names the cause and the fix."""


class UnsuitableError(InputError):
    """The recording is sound, but lacks something that this analysis needs."""


def check_choice(kind: str, value: object, choices: Iterable[str]) -> None:
    """Raise an :class:`InputError` naming the nearest choice unless ``value`` is one of them."""
    choices = list(choices)
    if value in choices:
        return
    lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(value).lower(), lower, n=1, cutoff=0.5)
    hint = f" Did you mean {lower[nearest[0]]!r}?" if nearest else ""
    listed = choices if len(choices) <= 20 else [*choices[:3], "...", choices[-1]]
    raise InputError(f"Unknown {kind} {value!r}.{hint} Choose from: {', '.join(listed)}.")


def check_number(
    name: str, value: object, low: float, high: float = math.inf, *, whole: bool = False
) -> None:
    """Raise an :class:`InputError` unless ``value`` is a number from ``low`` to ``high``."""
    if isinstance(value, Real) and not isinstance(value, bool):
        fits = low <= float(value) <= high and math.isfinite(value)
        if fits and (isinstance(value, Integral) or not whole):
            return
    span = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
    raise InputError(f"{name} must be a {'whole ' * whole}number, {span}; got {value!r}.")


def _check_positive(name: str, value: object, unit: str, *, finite: bool = True) -> None:
    """As :func:`check_number`, for a quantity that may be as small as one likes, but not zero."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not number > 0 or (finite and math.isinf(number)):
        raise InputError(f"{name} must be a positive number of {unit}, got {value!r}.")
