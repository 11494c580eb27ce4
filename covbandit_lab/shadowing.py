"""Telling a user whose own `agents.py` hides our package."""

import importlib.util
import os


def require_our_agents() -> None:
    spec = importlib.util.find_spec("agents")
    if spec and spec.origin and not os.path.exists(f"{os.path.dirname(spec.origin)}/abse.py"):
        raise ImportError(f"{spec.origin} hides covbandit's package 'agents': rename it")
