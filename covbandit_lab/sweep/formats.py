"""A run or a failure as JSON, and back."""

from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from covbandit_lab.sweep import migrations
from covbandit_lab.sweep.agent_spec import AgentSpec
from covbandit_lab.sweep.records import Outcome
from covbandit_lab.sweep.specs import Spec

Record = TypeVar("Record", bound=Outcome)
_SPEC_FIELDS = [field.name for field in fields(Spec)]
_AGENT_FIELDS = [*_SPEC_FIELDS, "role", "is_tuned", "setting"]
_ARRAYS = ("steps", "regret", "reward", "best_pulls", "episode_return")
_TUPLE = "(tuple)"  # JSON has none, and an option may need one


def to_json(outcome: Outcome) -> dict[str, Any]:
    lists = {k: _listed(v) for k, v in vars(outcome).items() if k in (*_ARRAYS, "recorded")}
    return (
        vars(outcome)
        | lists
        | {
            "problem": outcome.problem.label,
            "agent": outcome.agent.label,
            "problem_spec": {
                name: _packed(getattr(outcome.problem, name)) for name in _SPEC_FIELDS
            },
            "agent_spec": {name: _packed(getattr(outcome.agent, name)) for name in _AGENT_FIELDS},
        }
    )


def from_json(record: type[Record], stored: dict[str, Any]) -> Record:
    stored = stored | {key: np.array(stored[key]) for key in _ARRAYS if stored.get(key)}
    if "agent_spec" not in stored:
        return record(**migrations.upgraded(stored))
    rest = {key: value for key, value in stored.items() if not key.endswith("_spec")}
    if "recorded" in rest:
        rest["recorded"] = {name: np.array(x, float) for name, x in rest["recorded"].items()}
    rest["problem"] = Spec(**_unpacked(stored["problem_spec"]))
    rest["agent"] = AgentSpec(**_unpacked(stored["agent_spec"]))
    return record(**rest)


def _listed(values: Any) -> Any:
    """JSON has null for a gap, and no NaN."""
    if isinstance(values, dict):
        return {
            name: np.where(np.isnan(x), np.array(None), x).tolist() for name, x in values.items()
        }
    return None if values is None else values.tolist()


def _packed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _packed(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return {_TUPLE: _packed(list(value))}
    return list(map(_packed, value)) if isinstance(value, list) else value


def _unpacked(value: Any) -> Any:
    if isinstance(value, dict):
        items = {key: _unpacked(item) for key, item in value.items()}
        return tuple(items[_TUPLE]) if _TUPLE in items else items
    return list(map(_unpacked, value)) if isinstance(value, list) else value
