"""What a run leaves behind."""

from dataclasses import dataclass, field
from typing import Any, Literal

from covbandit_common.checks import Array
from covbandit_lab.sweep.agent_spec import AgentSpec
from covbandit_lab.sweep.specs import Spec

# The agent was being built, choosing or learning; or the game itself failed; or the run passed its
# time limit, could not be sent to a worker, was lost with its worker, or was left out.
Phase = Literal["build", "act", "update", "game", "timeout", "sending", "worker", "skipped"]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    key: str
    problem: Spec
    agent: AgentSpec
    horizon: int
    seed: int

    @property
    def group(self) -> tuple[str, str, int]:
        """What it shares with the runs on other seeds."""
        return self.problem.label, self.agent.label, self.horizon


@dataclass(frozen=True, kw_only=True)
class Run(Outcome):
    steps: Array  # the checkpoints; the last is the horizon
    # Cumulative, at each checkpoint. None if the env or an older format does not give it.
    regret: Array | None = None
    reward: Array | None = None
    best_pulls: Array | None = None
    random_regret: float | None = None  # what pulling arms at random loses in this very game
    recorded: dict[str, Array] = field(default_factory=dict)  # each probe's values; NaN is a gap
    theory: float | None = None  # the paper's exponent for the problem, if it declares α and β
    lai_robbins: float | None = None  # the factor of log(step) in their bound, where it applies
    seconds: float = 0.0
    agent_seed: int = 0
    problem_seed: int | None = None  # if the problem is drawn anew for each run
    changes: list[int] | None = None  # the steps at which the problem is known to change
    notes: list[str] = field(default_factory=list)
    exploring: float | None = None  # the paper's agents: the share of covariates with 2+ arms left
    is_blind: bool = False  # SE, where the best arm depends on the covariate
    decisions: dict[str, Any] | None = None  # the first seed: a `DecisionMap` of the final policy
    # An external env: the mean return of its episodes so far, at each checkpoint, and the lengths
    # of the shortest that ended and of the longest.
    episode_return: Array | None = None
    episode_lengths: list[int] | None = None
    versions: dict[str, str] = field(default_factory=dict)
    code: str | None = None  # a stored run's stamp: a digest of what played it


@dataclass(frozen=True, kw_only=True)
class Failure(Outcome):
    error: str
    phase: Phase = "game"
    error_type: str = ""
    traceback: str = ""
    own_lines: str = ""  # the part of the traceback that lies in the user's files
    place: tuple[str, int] | None = None  # the user's last line, or else the failed method's first

    def __str__(self) -> str:
        where = f"{self.agent.label} failed on {self.problem.label} (seed {self.seed})"
        return f"{where}: {self.error}\n{self.own_lines}".rstrip()
