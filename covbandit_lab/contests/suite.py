"""The games of `covbandit benchmark`. Any change to them makes a new `VERSION`."""

from agents.harness import PRACTICAL_GAMMA, is_agent, tags_of
from covbandit_common import notation
from covbandit_lab.sweep import entries
from covbandit_lab.sweep.agent_spec import AgentSpec
from covbandit_lab.sweep.entrants import agent_specs
from covbandit_lab.sweep.entries import Entry
from covbandit_lab.sweep.experiment import Experiment, Matchup, Tuning, seeds_of
from covbandit_lab.sweep.plan import wanted_by
from covbandit_lab.sweep.world import World
from covbandit_lab.sweep.worlds import world_of

VERSION = 2
REFERENCES = ("linucb", "kernel-ucb", "auto", f"abse:gamma={PRACTICAL_GAMMA}")
STEPS, RUNS = 4000, 5
FULL_STEPS, FULL_RUNS = 20_000, 10
_DATA_SETS = ("adult", "magic", "mushroom", "shuttle", "covertype", "mnist", "mushroom-eating")


def groups(steps: int, has_data_sets: bool) -> dict[str, list[str]]:
    """By skill, the problems as `--problem` takes them."""
    return {
        "smooth": ["waves", "rings"],
        "linear": ["linear", "gaussian-linear"],
        "irrelevant covariates": ["sparse", "checker:dim=8"],
        "small region": ["wheel", "cove"],
        "rare clicks": ["clicks", "banners"],
        "noise and units": ["revenue", "kelvins"],
        "many arms": ["waves:n_arms=20", "testbed:n_arms=30"],
        "real tables": ["digits", "breast-cancer", *(_DATA_SETS if has_data_sets else ())],
        "drift": [
            f"switch:period={steps // 4}",
            f"glide:period={steps}",
            f"comeback:step={steps // 2}",
        ],
        "arm features": ["offers:link=square", "offers:link=linear:n_arms=10"],
    }


def experiment_of(
    agents: str, references: str, full: bool, runs: int | None, tuning: Tuning | None = None
) -> tuple[Experiment, dict[str, list[str]]]:
    """And each group's games. With `tuning`, each of `agents` is played tuned as well."""
    steps, usual_runs = (FULL_STEPS, FULL_RUNS) if full else (STEPS, RUNS)
    seeds, tuned = seeds_of(usual_runs if runs is None else runs, 0), []
    if tuning:
        given = _distinct(entries.listed("agents", agents)) if agents else []
        if not (tuned := [spec for spec in agent_specs(given, tunes=True) if spec.is_tuned]):
            raise ValueError("--tune needs an agent with a search space among --agents")
        agents = ",".join(notation.space(entry.value)[0] for entry in given)
    listed = entries.listed("agents", f"{agents},{references},uniform")
    specs = [*agent_specs(_distinct(entries.spelled_out(listed))), *tuned]

    games, matchups = groups(steps, full), []
    for world in (world_of(name) for group in games.values() for name in group):
        is_table = world.problem and world.problem.has_rows
        world = world.at(min(world.horizon, steps) if is_table else steps)
        matchups.append(Matchup(world, [spec for spec in specs if _can_play(spec, world)]))
    labels = [spec.label for spec in specs]
    settings = {"suite": VERSION, "full": full, "agents": labels, "runs": len(seeds)}
    settings |= tuning.arguments() if tuning else {}
    return Experiment(matchups, seeds, settings, tuning=tuning), games


def _distinct(listed: list[Entry]) -> list[Entry]:
    return list(dict.fromkeys(listed))


def _can_play(spec: AgentSpec, world: World) -> bool:
    """An agent sits out arms with features unless it takes them, which it says by `arm_dim`."""
    if not world.metadata.get("arm_dim") or spec.trains_itself or spec.role == "oracle":
        return True
    if is_agent(spec.source):
        return bool(getattr(spec.source, "arm_dim", None))
    if not spec.is_own and (tags := tags_of(spec.source)):
        return tags.arm_features
    return "arm_dim" in (wanted_by(spec, world) or ())
