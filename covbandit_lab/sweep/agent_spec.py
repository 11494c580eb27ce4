"""`AgentSpec`: what is played, as data."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Literal

from agents.harness import agent_digest, build, digest, is_agent, tags_of
from covbandit_lab.sb3 import deep_rl
from covbandit_lab.sweep.probes import Probes
from covbandit_lab.sweep.snapshot import snapshot
from covbandit_lab.sweep.spaces import Space
from covbandit_lab.sweep.specs import Spec, plain

Role = Literal["learner", "oracle", "random"]
ORACLE = "oracle"
TUNED_MARK = " (tuned)"


@dataclass(frozen=True, kw_only=True)
class AgentSpec(Spec):
    """A name, a class, a function, a partial or an object. `entrants` makes it from any of them."""

    role: Role = "learner"
    is_tuned: bool = False
    setting: dict[str, Any] | None = None  # what tuning tries or has chosen, beside `options`

    # The rest says how to play it, and is not stored.
    source: Any = None  # a class or a function to call, or an agent to copy
    is_own: bool = False  # whether it holds a user's code or state
    is_named: bool = False  # whether it is one of ours, given as text
    trains_itself: bool = False  # whether it makes a Stable-Baselines3 model, and not an agent
    is_isolated: bool = False  # whether its code may run only on a worker of its own
    wanted: frozenset[str] | None = None  # the metadata that it is given; planning finds them
    declared_space: Any = None  # the `search_space` of a user's class or function
    space: Space = field(default_factory=dict)  # what tuning searches
    probes: Probes = field(default_factory=dict)  # what is recorded of it
    tries_defaults: bool = False  # whether the first trial changes no option

    @property
    def arguments(self) -> dict[str, Any]:
        return self.options | (self.setting or {})

    @property
    def runs_own_code(self) -> bool:
        return self.is_own or bool(self.probes)

    @property
    def known_options(self) -> dict[str, Any]:
        """Tuning may choose another setting for each problem."""
        return self.options if self.is_tuned else self.arguments

    @cached_property
    def stored(self) -> "AgentSpec":
        """What a run keeps of it."""
        return AgentSpec(
            label=self.label,
            stem=self.stem,
            name=self.name,
            title=self.title,
            is_family=self.is_family,
            options=plain(self.options),
            defaults={} if self.is_tuned else self.defaults,
            role=self.role,
            is_tuned=self.is_tuned,
            setting=plain(self.setting),
        )

    @cached_property
    def draws_globally(self) -> bool:
        """Whether it may use the global random generators. Compiled agents have their own."""
        tags = None if self.is_own else tags_of(self.source)
        is_compiled = tags and tags.compiled and "agent" not in self.arguments  # a wrapper's option
        return not (is_compiled or self.role == "oracle")

    @cached_property
    def code(self) -> str | None:
        """`read_code` as it was when first asked for, which is before any run."""
        return self.read_code()

    def read_code(self) -> str | None:
        """A digest of the code and the settings that play. None if they cannot be pickled."""
        if self.is_own:
            return snapshot((self.source, self.arguments, dict(self.probes)))
        if not self.probes:
            return self.our_code()
        return (theirs := snapshot(dict(self.probes))) and f"{theirs} {self.our_code()}"

    def our_code(self) -> str:
        """The same for a built-in agent by itself."""
        if self.role == "oracle":
            return ORACLE
        ours = deep_rl.code() if self.trains_itself else agent_digest(self.name)
        return f"{ours} {digest(repr(sorted(plain(self.arguments).items())).encode())}"

    def build(self, metadata: Mapping[str, Any], **given: Any) -> Any:
        """A new agent or model, with copies of its options. None stands for the oracle."""
        if self.role == "oracle":
            return None
        if is_agent(self.source):
            return copy.deepcopy(self.source)
        source, arguments = self.source, self.arguments
        if self.is_own or self.trains_itself:
            source, arguments = _unshared(source), unshared_options(arguments)
        built = build(source, metadata, arguments | given, self.wanted)
        if not (self.trains_itself or is_agent(built)):
            raise ValueError(
                f"{self.label} must have act(x) and update(x, arm, reward) methods, or be a "
                "function of (env, seed) that returns a Stable-Baselines3 model"
            )
        return built


def unshared_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Copies for one run, so that a list among them starts afresh."""
    return {key: _unshared(value) for key, value in options.items()}


def _unshared(thing: Any) -> Any:
    if isinstance(thing, partial):
        arguments, keywords = map(_unshared, thing.args), unshared_options(thing.keywords)
        return partial(_unshared(thing.func), *arguments, **keywords)
    try:
        return copy.deepcopy(thing)
    except (TypeError, RuntimeError):  # a lock, a file or a module is meant to be shared
        return thing
