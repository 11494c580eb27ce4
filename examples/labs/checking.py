# The checks use this cell. You need only run it.
import contextlib
import copy
import numbers

import numpy as np

KINDS = {
    "an arm's number": lambda value: type(value) is int or isinstance(value, np.integer),
    "one number": lambda value: isinstance(value, numbers.Real) and not isinstance(value, bool),
    "a list": lambda value: isinstance(value, list | tuple | set) or np.ndim(value) == 1,
    "a NumPy vector": lambda value: isinstance(value, np.ndarray) and value.ndim == 1,
    "one entry for each row": lambda value: np.ndim(value) == 1,
    "a matrix": lambda value: np.ndim(value) == 2,
    "two numbers": lambda value: np.shape(value) == (2,),
    "a matrix and a vector": lambda value: [np.ndim(part) for part in value] == [2, 1],
}


def is_unchanged(before, after):
    if isinstance(before, np.ndarray):
        return np.array_equal(before, after)
    if hasattr(before, "equals"):
        return before.equals(after)
    return before == after or not isinstance(before, list | dict)


@contextlib.contextmanager
def checking(function, kind):
    """Gives the function with its arguments and its answers watched."""
    last_call = []

    def watched(*arguments):
        before = [copy.deepcopy(a) if np.iterable(a) else a for a in arguments]
        answer = function(*arguments)
        last_call[:] = before, answer
        try:
            is_right_kind = KINDS[kind](answer)
        except (TypeError, ValueError):
            is_right_kind = False
        assert is_right_kind, f"return {kind}, not this {type(answer).__name__}"
        assert all(map(is_unchanged, before, arguments)), (
            "do not change the arguments: a /= b and a[i] += b both do, so work on a.copy()"
        )
        return answer

    try:
        yield watched
    except AssertionError as error:
        if last_call:
            with np.printoptions(threshold=12, precision=4):
                given = ", ".join(f"{argument!r:.150}" for argument in last_call[0])
                error.add_note(f"Your {function.__name__}({given}) returned {last_call[1]!r:.300}")
        raise
