"""The learners. They know no problem and see no mean reward.

`SE`, `BSE` and `ABSE` are exact to Perchet and Rigollet (2013). `Auto`, `PracticalABSE` and
`Tracking` are ours, and the other classes are baselines. `make` builds any of them by name.
`AdaptivePartition` is a base class for your own variants of ABSE.
"""

from agents.abse import ABSE
from agents.auto.agent import Auto
from agents.base.protocol import Agent
from agents.baselines.epsilon_greedy import EpsilonGreedy
from agents.baselines.exp3 import Exp3
from agents.baselines.explore_then_commit import ExploreThenCommit
from agents.baselines.forest import Forest
from agents.baselines.gradient import Gradient
from agents.baselines.kernel_ucb import KernelUCB
from agents.baselines.kl_ucb import KLUCB
from agents.baselines.knn_ucb import KNNUCB
from agents.baselines.lints import LinTS
from agents.baselines.linucb import LinUCB
from agents.baselines.logistic_ucb import LogisticUCB
from agents.baselines.sacb import SACB
from agents.baselines.squarecb import SquareCB
from agents.baselines.thompson import Thompson
from agents.baselines.ucb1 import UCB1
from agents.baselines.ucbogram import UCBogram
from agents.baselines.uniform import Uniform
from agents.baselines.zooming import Zooming
from agents.bse import BSE
from agents.conformance import check_agent
from agents.neural.linear import NeuralLinear
from agents.neural.thompson import NeuralTS
from agents.neural.ucb import NeuralUCB
from agents.offline import replay
from agents.partition import AdaptivePartition
from agents.peers.coba import Coba
from agents.peers.mabwiser import MABWiser
from agents.peers.river import River
from agents.peers.vw import VowpalWabbit
from agents.practical.agent import PracticalABSE
from agents.registry import load, make
from agents.se import SE
from agents.wrappers.doubling import Doubling
from agents.wrappers.tracking import Tracking

__all__ = [
    "ABSE",
    "BSE",
    "KLUCB",
    "KNNUCB",
    "SACB",
    "SE",
    "UCB1",
    "AdaptivePartition",
    "Agent",
    "Auto",
    "Coba",
    "Doubling",
    "EpsilonGreedy",
    "Exp3",
    "ExploreThenCommit",
    "Forest",
    "Gradient",
    "KernelUCB",
    "LinTS",
    "LinUCB",
    "LogisticUCB",
    "MABWiser",
    "NeuralLinear",
    "NeuralTS",
    "NeuralUCB",
    "PracticalABSE",
    "River",
    "SquareCB",
    "Thompson",
    "Tracking",
    "UCBogram",
    "Uniform",
    "VowpalWabbit",
    "Zooming",
    "check_agent",
    "load",
    "make",
    "replay",
]
