"""The list of the built-in agents, but for the wrappers, which take any of them."""

from agents.abse import ABSE
from agents.auto.agent import Auto
from agents.base.agent import BaseAgent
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
from agents.neural.linear import NeuralLinear
from agents.neural.thompson import NeuralTS
from agents.neural.ucb import NeuralUCB
from agents.peers.coba import Coba
from agents.peers.mabwiser import MABWiser
from agents.peers.river import River
from agents.peers.vw import VowpalWabbit
from agents.practical.agent import PracticalABSE
from agents.se import SE

ALGORITHMS: tuple[type[BaseAgent], ...] = (
    SE,
    BSE,
    ABSE,
    Auto,
    PracticalABSE,
    Uniform,
    ExploreThenCommit,
    UCB1,
    KLUCB,
    Thompson,
    EpsilonGreedy,
    Gradient,
    Exp3,
    UCBogram,
    KNNUCB,
    Zooming,
    SACB,
    LinUCB,
    LinTS,
    LogisticUCB,
    KernelUCB,
    SquareCB,
    Forest,
    NeuralLinear,
    NeuralUCB,
    NeuralTS,
    VowpalWabbit,
    River,
    MABWiser,
    Coba,
)
