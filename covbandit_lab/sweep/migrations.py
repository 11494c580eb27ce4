"""Runs of format versions 1 to 4. They stored no specs, so here, and only here, labels are read."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from agents.harness import AGENTS
from covbandit_common import notation
from covbandit_lab.sweep.agent_spec import ORACLE, AgentSpec, Role
from covbandit_lab.sweep.entrants import defaults_of
from covbandit_lab.sweep.records import Failure, Run
from covbandit_lab.sweep.specs import Spec

_TUNED = " (tuned)"
_TRIAL = re.compile(r"(.*?) \[(?:defaults|(\w+=.*))\]")  # its agent and its setting
_RANDOM = ("uniform", "random play (reference)")


def upgraded(stored: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Run` or a `Failure`."""
    label, (name, options) = stored["problem"], _parsed(stored["problem"])
    fields = stored | {
        "problem": Spec(label=label, stem=label, name=name, title=name, options=options),
        "agent": _agent(stored["agent"], stored.get("setting"), stored.get("code")),
    }
    fields.pop("setting", None)
    if "error" in stored:
        return fields
    if stored.get("agent_seed") is None:  # before version 4, agents had the seed of the game
        fields["agent_seed"] = stored["seed"]
    if stored.get("code") is None and stored["agent"] == "se" and stored.get("decisions"):
        # Version 1 did not say, but its map tells.
        fields["is_blind"] = stored.get("is_blind") or len(set(stored["decisions"]["best"])) > 1
    return fields | {"notes": stored.get("notes") or []}


def _agent(label: str, setting: str | None, code: str | None) -> AgentSpec:
    trial, is_tuned = _TRIAL.fullmatch(label), label.endswith(_TUNED)
    stem = trial[1] if trial else label.removesuffix(_TUNED)
    name, options = _parsed(stem)
    if trial or is_tuned:
        setting = setting or (trial and trial[2]) or ""
        options = {key: options[key] for key in options if key not in notation.space(stem)[1]}
    role: Role = "random" if name in _RANDOM else "learner"
    if (label if code is None else code.partition(" ")[0]) == ORACLE:
        role = "oracle"
    return AgentSpec(
        label=label,
        stem=stem,
        name=name,
        title=stem if trial else name,
        is_family=bool(trial),
        options=options,
        defaults=defaults_of(AGENTS[name]) if name in AGENTS and not is_tuned else {},
        role=role,
        is_tuned=is_tuned,
        setting=None if setting is None else _parsed(setting)[1],
    )


def _parsed(label: str) -> tuple[str, dict[str, Any]]:
    """A label may be any text, such as "UCB (c=1)"."""
    try:
        name, options = notation.parse(label)
    except ValueError:
        return label, {}
    return (name, options) if all(map(str.isidentifier, options)) else (label, {})


def with_random_regret(outcomes: Sequence[Run | Failure]) -> list[Run | Failure]:
    """A run that lacks it takes another's on the same game, or else the mean of random play's."""
    runs = [one for one in outcomes if isinstance(one, Run) and one.regret is not None]
    if all(run.random_regret is not None for run in runs):
        return list(outcomes)
    known, played = {}, defaultdict(list)
    for run in runs:
        if run.random_regret is not None:
            known[run.problem.label, run.horizon, run.seed] = run.random_regret
        if run.agent.role == "random" and run.regret is not None:
            played[run.problem.label, run.horizon].append(run.regret[-1])

    def filled(run: Run | Failure) -> Run | Failure:
        if isinstance(run, Failure) or run.random_regret is not None:
            return run
        regrets = played[run.problem.label, run.horizon]
        mean = sum(regrets) / len(regrets) if regrets else None
        return replace(
            run, random_regret=known.get((run.problem.label, run.horizon, run.seed), mean)
        )

    return list(map(filled, outcomes))
