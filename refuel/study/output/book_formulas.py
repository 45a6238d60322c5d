"""The book's formulas, from LaTeX to MathML, which browsers draw unaided."""

import contextlib
import html
import re
from itertools import groupby
from typing import Any

from math_core import LatexError, LatexToMathML

from refuel.study.output.book_fitting import aside, parsed

_MACROS = {
    "mbox": r"\text{#1}",
    "pmb": r"\boldsymbol{#1}",
    "substack": r"\begin{matrix}#1\end{matrix}",
}
_ENVIRONMENTS = {"split": "aligned", "smallmatrix": "matrix", "eqnarray": "align"}
"""With `_MACROS`, what Jupyter draws and math-core lacks, in terms of what it has."""
_NEW_COMMAND = re.compile(r"\\newcommand\{(\\\w+)\}")
_TAG_OR_LABEL = re.compile(r"\\(?:tag\*?|label)\s*\{(?:[^{}]|\{[^{}]*\})*\}")
_WIDE_SPACE_EM = 0.25  # As wide as \; or more, which is how an author sets a formula's parts apart.


class Formulas:
    """The formulas of one chapter, in which a command that one defines holds for the later ones."""

    def __init__(self) -> None:
        options = LatexToMathML(macros=_MACROS, allow_unreliable_rendering=True, global_group=True)
        self._mathml = options.convert_with_global_state

    def html(self, typed: str, *, is_block: bool) -> str:
        """A formula as it is drawn, or else as it was typed."""
        latex = _for_math_core(typed)
        for attempt in (latex, _with_tags_outermost(latex)):
            with contextlib.suppress(LatexError):
                mathml = self._mathml(attempt, displaystyle=is_block)
                return _in_pieces(mathml) if is_block else mathml
        return f"<code>{html.escape(typed)}</code> {aside('a formula that only JupyterLab draws')}"


def _for_math_core(latex: str) -> str:
    # Jupyter lets a new command take a name that is in use, such as \R.
    latex = _NEW_COMMAND.sub(r"\\providecommand{\1}{}\\renewcommand{\1}", latex)
    for theirs, ours in _ENVIRONMENTS.items():
        for command in (r"\begin{", r"\end{"):
            latex = latex.replace(command + theirs, command + ours)
    return latex


def _with_tags_outermost(latex: str) -> str:
    """Jupyter takes a tag or a label anywhere, and math-core only at an equation's own level."""
    bare = _TAG_OR_LABEL.sub("", latex)
    tags = "".join(_TAG_OR_LABEL.findall(latex))
    return r"\begin{equation*}" + bare + tags + r"\end{equation*}"


def _in_pieces(mathml: str) -> str:
    """A displayed formula, cut at its wider spaces, where a narrow screen may then wrap it."""
    page = parsed(f'<span class="formula scrolls">{mathml}</span>')
    piece = page.math
    runs = [list(run) for _, run in groupby(piece.children, key=_is_space)]
    gaps_em = [sum(map(_space_em, run)) for run in runs]
    # Narrower spaces hold together what belongs together, such as an equation and its number.
    least_em = max(_WIDE_SPACE_EM, max(gaps_em, default=0) / 2)
    for run, gap_em in zip(runs, gaps_em, strict=True):
        piece.extend(run)
        if gap_em >= least_em:
            piece = page.new_tag("math", displaystyle="true")
            page.span.append(piece)
    return str(page)


def _is_space(part: Any) -> bool:
    return part.name == "mspace"


def _space_em(part: Any) -> float:
    """How wide a part of a formula is, if it is a space."""
    if not _is_space(part):
        return 0
    width = re.fullmatch(r"([\d.]+)em", part.get("width", ""))
    return float(width[1]) if width else 0
