"""The learners. They know no problem and see no mean reward."""

from agents.abse import ABSE
from agents.bse import BSE
from agents.doubling import Doubling
from agents.protocol import Agent
from agents.registry import make
from agents.se import SE
from agents.uniform import Uniform

__all__ = ["ABSE", "BSE", "SE", "Agent", "Doubling", "Uniform", "make"]
