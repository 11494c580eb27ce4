"""What `covbandit_lab` may use of this package beyond its public names. It is not for users."""

from agents.core import checks
from agents.core.compiled import compiled
from agents.core.facts import build, declared_smoothness
from agents.core.seeding import call_seeded
from agents.core.source import code_digest, module_digest
from agents.registry import AGENTS, FAMILIES

__all__ = [
    "AGENTS",
    "FAMILIES",
    "agent_digest",
    "build",
    "call_seeded",
    "checks",
    "code_digest",
    "compiled",
    "declared_smoothness",
]


def agent_digest(name: str) -> str:
    """Changes whenever the code that the named agent plays by does."""
    return module_digest("agents.registry" if name == "doubling" else AGENTS[name].__module__)
