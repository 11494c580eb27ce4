"""A `Table` as Markdown, LaTeX, HTML or CSV."""

import html
import re
from collections.abc import Callable

from covbandit_common import checks
from covbandit_env.harness import printable, split_formulas
from covbandit_lab.results.spreadsheets import csv_text
from covbandit_lab.results.table import Cell, Table

_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {c: f"{{{c}}}" for c in "[]*"}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": "$<$", ">": "$>$", "|": "$|$", "–": "--", "\u2212": "$-$"}
# pdfLaTeX has these in mathematics only.
_SYMBOLS = (
    "αalpha βbeta γgamma δdelta εepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi "
    "ρrho σsigma τtau υupsilon φphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma "
    "ΦPhi ΨPsi ΩOmega ±pm ≤leq ≥geq ≠neq ≈approx ∞infty √surd ∈in ℓell"
)
_LATEX |= {word[0]: f"$\\{word[1:]}$" for word in _SYMBOLS.split()}
_LATEX |= {c: f"$^{{{plain}}}$" for c, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True)}
_LATEX |= {c: f"$_{digit}$" for digit, c in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_IN_FORMULAS = {c: f"{{{x.strip('$')}}}" for c, x in _LATEX.items() if not c.isascii()}
_DEEPEST_SHADE = 55  # percent of the colour; black text stays legible on it


def as_markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        parts = split_formulas(printable(text), table.has_math)
        parts[::2] = (re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", part) for part in parts[::2])
        parts[1::2] = (part.replace("|", r"\vert ") for part in parts[1::2])  # a bar ends a cell
        return "".join(parts)

    rules = ["---" if i in table.text_columns else "---:" for i in range(len(table.header))]
    lines = [list(map(escaped, table.header)), rules]
    for title, cells, _ in table.rows:
        texts = (f"**{escaped(c.text)}**" if c.is_bold else escaped(c.text) for c in cells)
        lines.append([escaped(title), *texts])
    body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"{body}\n{table.caption}\n" if table.caption else body


def as_latex(table: Table) -> str:
    """It needs no package."""

    def escaped(text: str) -> str:
        parts = split_formulas(printable(text), table.has_math)
        parts[::2] = ("".join(_LATEX.get(c, c) for c in part) for part in parts[::2])
        parts[1::2] = ("".join(_IN_FORMULAS.get(c, c) for c in part) for part in parts[1::2])
        return "".join(parts)

    lines = [list(map(escaped, table.header))]
    for title, cells, _ in table.rows:
        texts = (rf"\textbf{{{escaped(c.text)}}}" if c.is_bold else escaped(c.text) for c in cells)
        lines.append([escaped(title), *texts])
    head, *body = (" & ".join(line) + r" \\" for line in lines)
    if table.ends_in_summary:
        body.insert(-1, r"\hline")
    sides = "".join("l" if i in table.text_columns else "r" for i in range(len(table.header)))
    ruled = [r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join(
        [f"% {table.caption}", rf"\begin{{tabular}}{{{sides}}}", *ruled, r"\end{tabular}", ""]
    )


def as_html(table: Table) -> str:
    def side(column: int) -> str:
        return "" if column in table.text_columns else ' class="n"'

    head = "".join(f"<th{side(i)}>{html.escape(name)}</th>" for i, name in enumerate(table.header))
    lines = [f'<div class="scroll"><table class="{table.kind}">', f"<thead><tr>{head}</tr></thead>"]
    lines.append("<tbody>")
    for title, cells, remark in table.rows:
        body = "".join(_html_cell(cell, side(i)) for i, cell in enumerate(cells, 1))
        lines.append(f"<tr><th{side(0)}>{html.escape(title)}</th>{body}</tr>")
        if remark:
            span = f'class="remark" colspan="{len(table.header)}"'
            lines.append(f"<tr><td {span}><div>{html.escape(remark)}</div></td></tr>")
    lines.append("</tbody></table></div>")
    if table.caption:
        lines.append(f'<p class="hint">{html.escape(table.caption)}</p>')
    return "\n".join([*lines, ""])


def _html_cell(cell: Cell, attributes: str) -> str:
    content = html.escape(cell.text).replace("± ", "±\u00a0")
    if cell.is_bold:
        content = f"<b>{content}</b>"
    if cell.link:
        content = f'<a href="{html.escape(cell.link)}">{content}</a>'
    if cell.shade > 0:
        attributes += f' style="background: rgb(0 114 178 / {_DEEPEST_SHADE * cell.shade:.0f}%)"'
    if bar := cell.bar:
        interval = f"left: {bar.low:.1%}; width: {bar.high - bar.low:.1%}"
        content = (
            f'<div class="bar"><span style="width: {bar.length:.1%}; background: {bar.colour}">'
            f'</span><span class="interval" style="{interval}"></span></div>'
        )
    return f"<td{attributes}>{content}</td>"


def as_csv(table: Table) -> str:
    return csv_text(table.values).replace("\r\n", "\n")


_FORMATS: dict[str, Callable[[Table], str]] = {
    "latex": as_latex,
    "markdown": as_markdown,
    "csv": as_csv,
    "html": as_html,
}


class TableText(str):
    """A table's text, which a notebook shows as the table."""

    page = ""

    def _repr_html_(self) -> str:
        return self.page


def as_text(table: Table, format: str) -> str:
    text = _FORMATS[checks.one_of("format", format, _FORMATS)](table)
    if format in ("latex", "csv"):  # these are asked for in order to be copied
        return text
    shown = TableText(text)
    shown.page = as_html(table)
    return shown
