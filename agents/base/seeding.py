"""Repeatable play for agents that use the global random generators."""

import random
import sys
from collections.abc import Callable
from typing import TypeVar

import numpy as np

Result = TypeVar("Result")


def call_seeded(seed: int, function: Callable[[], Result]) -> Result:
    """Call with Python's, NumPy's and torch's global generators seeded, and put them back after."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed)
    try:
        if torch := sys.modules.get("torch"):
            with torch.random.fork_rng():
                torch.manual_seed(seed)
                return function()
        result = function()
        # A function that has just imported torch drew from it unseeded, so it goes again.
        return call_seeded(seed, function) if sys.modules.get("torch") else result
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
