"""The presets of `ppo`, `dqn` and `a2c`: `python -m benchmarks.sb3_presets tune|check`.

`tune` searches their settings on the open suite. `check` plays other problems with the presets,
and with plainer settings. Target, as a geometric mean: PPO and DQN at most 0.9 of the plainer ones.
"""

import itertools
from pathlib import Path

import typer
from scipy.stats import gmean

from benchmarks import OUT
from benchmarks.open_suite import open_suite
from covbandit_lab import compare, load_results

STEPS = 5000
GAMES = {
    "not used to choose any setting": (
        "holder:n_arms=3:dim=2:lipschitz=3:problem_seed=11",
        "planes:n_arms=3:dim=4:problem_seed=12",
        "logistic:dim=4:n_arms=3:problem_seed=13",
        "gaussian-linear:dim=5:n_arms=6:problem_seed=14",
        "bumps",
        "clicks",
    ),
    "used to check three variants of PPO's": (
        "holder:n_arms=4:dim=1:lipschitz=5:problem_seed=3",
        "holder:beta=0.5:lipschitz=2:problem_seed=4",
        "planes:n_arms=6:dim=8:problem_seed=5",
        "offers:link=square",
        "banners",
        "digits",
    ),
    "used for that too, and to choose DQN's learning rate and weight decay": (
        "holder",
        "planes",
        "cove",
        "logistic:dim=8:n_arms=4",
        "gaussian-linear:dim=8:n_arms=4",
        "wheel:delta=0.7",
        "revenue",
        "kelvins",
    ),
}
PLAINER = {
    "ppo": "ppo:n_steps=128:batch_size=64:learning_rate=1e-3:ent_coef=0:ortho_init=True",
    "dqn": "dqn:learning_rate=2e-3:batch_size=64:train_freq=4:weight_decay=0"
    ":exploration_fraction=0.05:exploration_final_eps=0.005",
}
app = typer.Typer()


@app.command()
def tune(out: Path = OUT / "sb3-tuning", jobs: int = -1, settings: int = 12) -> None:
    """Print each setting's regret as a share of random play's, as a geometric mean."""
    compare(
        open_suite(), "ppo,dqn,a2c", STEPS, runs=1, tune=settings, tune_runs=1, jobs=jobs, out=out
    )
    scores = load_results(out / "tuning").scores
    print((1 - scores.score).groupby(scores.agent).agg(gmean).sort_values().to_string())


@app.command()
def check(out: Path = OUT / "sb3-presets", jobs: int = -1, runs: int = 15) -> None:
    entrants = {name: name for name in PLAINER}
    entrants |= {f"plainer {name}": agent for name, agent in PLAINER.items()}
    problems = [problem for group in GAMES.values() for problem in group]
    results = compare(problems, entrants, STEPS, runs, jobs=jobs, out=out)
    print(results.table())
    regret = results.summary.pivot(index="problem", columns="agent", values="regret_mean")
    for (title, group), name in itertools.product(GAMES.items(), PLAINER):
        ratios = (regret[name] / regret[f"plainer {name}"])[list(group)]
        print(f"{name} ÷ plainer, {title}: {gmean(ratios):.2f}, and at worst {ratios.max():.2f}")


if __name__ == "__main__":
    app()
