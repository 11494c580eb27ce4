"""Pages that are written from the code: the reference, the galleries and who takes what."""

import html
import inspect
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import site_code
import typer
import ziamath
from docutils import nodes
from matplotlib.figure import Figure

import agents
import covbandit_env
import covbandit_lab
from agents.harness import FAMILIES, tags_of
from covbandit_env.harness import BUILDERS, drawing, style, views
from covbandit_env.problems import datasets
from covbandit_lab.cli import app
from covbandit_lab.cli.listing import FAMILY_TITLES, options_of

DOCS = Path(__file__).parent
OUT = DOCS / "generated"


def _rst(directive: str) -> str:
    return f"```{{eval-rst}}\n{directive}\n```\n"


def _capabilities(cls: Any) -> list[str]:
    tags, discounts = tags_of(cls), "discount" in inspect.signature(cls).parameters
    drift = "yes" if cls.name == "tracking" else "by `discount`" if discounts else ""
    flags = tags.arm_features, tags.estimates, tags.probabilities, tags.saves
    ranges = "learns" if tags.adaptive_scaling else "declared"
    return [ranges, drift, *("yes" if flag else "" for flag in flags)]


def _scores(name: str) -> str:
    """The agent's rows of the published scorecard, as shipped and, if it was played so, tuned."""
    card = pd.read_csv(DOCS / "scorecard.csv", encoding="utf-8-sig")
    card = card[card.agent.isin([name, f"{name} (tuned)"])].dropna(subset="score")
    if card.empty:
        return (
            "## Scores\n\nThis agent is not on the published scorecard. To score it, run "
            f"`covbandit benchmark --agents {name}`.\n"
        )
    card["text"] = [f"{row.score:z.2f} ± {row.half_width:.2f}" for row in card.itertuples()]
    table = card.pivot(index="group", columns="agent", values="text").loc[card.group.unique()]
    rows = [
        ["games", *table.columns],
        ["---"] * (1 + table.shape[1]),
        *table.fillna("").itertuples(),
    ]
    return (
        "## Scores\n\nPerfect play scores 1, and random play 0. "
        "[The scorecard](../../results.md#the-scorecard) gives the method.\n\n"
        + "".join(f"| {' | '.join(row)} |\n" for row in rows)
    )


def _agent_pages() -> Iterator[tuple[str, str]]:
    index = [
        "# Which agent takes what\n",
        "Covariates (contexts) and rewards may have any units. An agent either *learns* their",
        "ranges from the data, or needs them *declared*, by the problem or by `covariate_range=`",
        "and `reward_range=`. *Drift* says whether it follows means that change over time;",
        "`tracking` can wrap any other agent to do so, except those of other libraries. The last",
        "three columns are methods that an agent may have. Every agent takes action masks.\n",
    ]
    for family, classes in FAMILIES.items():
        index += [
            f"## {FAMILY_TITLES[family]}\n",
            "| agent | ranges | drift | arm features | `estimate` | `probabilities` | `save` |",
        ]
        index += ["|---" * 7 + "|"]
        for cls in classes:
            index += [f"| [{cls.name}](agents/{cls.name}.md) | {' | '.join(_capabilities(cls))} |"]
            sizes = "n_arms=…, dim=…" + (", horizon=…" if tags_of(cls).needs_horizon else "")
            build = (
                f'Build it as `agents.{cls.__name__}`, or by `agents.make("{cls.name}", {sizes})`. '
            )
            build += "[The agents' page](../../agents.md) has the options that all agents share."
            doc = _rst(f".. autoclass:: {cls.__module__}.{cls.__name__}\n   :no-index:")
            yield f"agents/{cls.name}", f"# {cls.name}\n\n{build}\n\n{doc}\n{_scores(cls.name)}"
        index += ["\n```{toctree}\n:hidden:", *(f"agents/{cls.name}" for cls in classes), "```\n"]
    yield "capabilities", "\n".join(index)


def _picture(name: str) -> str:
    problem, figure = covbandit_env.make_problem(name), Figure((5, 3.2), layout="constrained")
    ax = figure.add_subplot()
    if problem.arm_dim:
        means = np.sort(next(problem.game(1000, 0).blocks()).means, axis=1)
        ax.hist([means[:, -1], means[:, 0]], 20, label=["the best on offer", "the worst"])
        ax.set(xlabel="mean reward", ylabel="steps")
        ax.legend(frameon=False)
    else:
        covbandit_lab.plot_problem(problem, ax=ax)
    if not problem.is_stationary:
        figure.clear()
        for ax, step in zip(figure.subplots(1, 2), (0, problem.default_horizon // 2), strict=True):
            drawing.draw_problem(style.styled(ax), views.view_of(problem, 300, step=step))
            ax.set(title=f"step {step:,}", xlabel="x0")
        drawing.arm_legend(ax, problem.arm_names)
    figure.savefig(OUT / f"{name}.png", dpi=110)
    size = f"arm_dim {problem.dim}" if problem.arm_dim else f"dim {problem.dim}"
    return f"![The mean rewards of {name}]({name}.png)\n\n{problem.n_arms} arms, {size}.\n"


def _gallery() -> str:
    parts = [
        "# Gallery of problems\n",
        "Each name here can be given to `--problem` or to `gym.make`. Beside its own options, a",
        "problem takes [those that all share](../environment.md), such as drift. One that names no",
        "source is our own. Data sets that must be downloaded have no picture here.\n",
    ]
    for name, build in BUILDERS.items():
        text = re.sub(r"([*|_])", r"\\\1", inspect.getdoc(build) or "")
        parts += [f"## {name}\n", f"{text}\n"]
        parts += [f"Options: `{options}`\n"] if (options := options_of(build)) else []
        parts += [] if name in datasets.DOWNLOADED else [_picture(name)]
    return "\n".join(parts)


def _api() -> Iterator[tuple[str, str]]:
    for package in (covbandit_env, agents, covbandit_lab):
        parts = [f"# {package.__name__}\n", _rst(f".. currentmodule:: {package.__name__}")]
        for name in package.__all__:
            if not inspect.isclass(getattr(package, name)):
                directive = f".. autofunction:: {name}"
            else:
                inherited = "Env, VectorEnv, Wrapper, BaseAgent, tuple"
                directive = (
                    f".. autoclass:: {name}\n   :members:\n   :inherited-members: {inherited}"
                )
            parts += [f"## {name}\n", _rst(directive)]
        if package is agents:
            methods = ".. autoclass:: agents.base.agent.BaseAgent()\n   :members:"
            parts += ["## What every built-in agent has\n", _rst(methods)]
        yield package.__name__, "\n".join(parts)


def _commands() -> str:
    pages = "\n".join(page.read_text("utf-8") for page in sorted(DOCS.glob("*.md")))
    parts = [
        "# covbandit, the command\n",
        "It exits with 0, with 1 if a run failed, and with 2 after bad input.\n",
    ]
    for name, command in typer.main.get_command(app).commands.items():
        example = re.search(rf"(?:^|(?<=bin/))covbandit {name}\b.*", pages, re.MULTILINE)
        parts += [f"## {name}\n", f"{command.help}\n", f"```sh\n{example[0]}\n```\n"]
        for option in command.params:
            default = "" if option.default in (None, False) else f" Default: `{option.default}`."
            flags = " / ".join(option.opts + option.secondary_opts)
            meaning = re.sub(r"--[\w-]+", r"`\g<0>`", option.help or "")
            parts += [f"- `{flags}`: {meaning}{default}"]
        parts += [""]
    return "\n".join(parts)


def _write_pages(_: Any) -> None:
    for folder in ("agents", "examples", "labs"):
        (OUT / folder).mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the problems' notes
        pages = [*_agent_pages(), ("problems", _gallery()), *_api(), ("commands", _commands())]
    for name, text in (*pages, *site_code.pages()):
        (OUT / f"{name}.md").write_text(text, "utf-8")


def _fit_for_site(_: Any, name: str, source: list[str]) -> None:
    """The front page is the README. Links out of `docs/` lead to their pages, or become text."""
    if name == "index":
        readme = (DOCS.parent / "README.md").read_text("utf-8").replace("](docs/", "](")
        readme = re.sub(r"\]\((examples|LICENSE|CITATION)", r"](../\1", readme)
        source[0] = readme + source[0][source[0].index("```{toctree}") :]
    if "/" not in name:
        source[0] = re.sub(r"\(\.\./(examples/\w+)\.py\)", r"(generated/\1.md)", source[0])
        source[0] = re.sub(
            r"\(\.\./covbandit_lab/(labs/\w+)\.ipynb\)", r"(generated/\1.md)", source[0]
        )
        source[0] = re.sub(
            r"\[([^]]*)\]\(\.\./([^)]*)\)", r"\1 (`\2` in the repository)", source[0]
        )


def _as_rst(*arguments: Any) -> None:
    """The env's docstring has Markdown headings, and bars mean absolute values."""
    lines = arguments[-1]
    lines[:] = [re.sub(r"^## (.*)", r".. rubric:: \1", line).replace("|", r"\|") for line in lines]


def _write_formula(translator: Any, node: Any) -> None:
    """As a drawing, so that it needs no script from the network and no font on the machine."""
    is_inline, source = isinstance(node, nodes.math), " ".join(node.astext().split())
    formula = ziamath.Latex(source, size=17, inline=is_inline, color="currentColor")
    place = (
        f"vertical-align: {formula.getyofst() - 1:.1f}px"
        if is_inline
        else "display: block; margin: 1em auto"
    )
    label = f'role="img" aria-label="{html.escape(source)}" style="{place}"'
    translator.body.append(formula.svg().replace("<svg ", f"<svg {label} ", 1))
    raise nodes.SkipNode


def setup(site: Any) -> None:
    site.add_html_math_renderer("svg", (_write_formula, None), (_write_formula, None))
    site.connect("builder-inited", _write_pages)
    site.connect("source-read", _fit_for_site)
    site.connect("autodoc-process-docstring", _as_rst)
