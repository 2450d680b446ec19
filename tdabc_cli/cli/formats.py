"""Results in the five formats, on standard output. Names from users stay text in each."""

import json
import math
import re
import shutil
import sys
import textwrap
from collections.abc import Sequence
from typing import Any

import click

from tdabc_cli.cli.terminal import notice, printable
from tdabc_cli.errors import PROBLEM_FOUND
from tdabc_cli.results import ResultTable, Verdict, csv_text

_GAP = "  "
_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def show(
    form: str, tables: Sequence[ResultTable], document: dict[str, Any], remarks: Sequence[str] = ()
) -> None:
    """Print a result. JSON is `document`; CSV is the first table; `remarks` are prose that follows."""
    if form == "json":
        click.echo(json_text(document))
        return
    if form == "csv":
        click.echo(csv_text(tables[0]), nl=False)
    else:
        render = {"table": _terminal, "markdown": _markdown, "latex": _latex}[form]
        click.echo("\n\n".join(render(table) for table in tables))
    for remark in remarks:
        if form == "table":
            click.echo("\n" + textwrap.fill(printable(remark), min(_width(), 100), break_on_hyphens=False))
        else:
            notice(remark)


def show_verdict(form: str, verdict: Verdict) -> None:
    """Print a verdict, and exit 3 if it did not pass."""
    show(form, verdict.tables(), verdict.document(), verdict.remarks())
    if not verdict.passed:
        sys.exit(PROBLEM_FOUND)


def json_text(document: dict[str, Any]) -> str:
    """Return indented JSON, with null for each number that is not finite."""
    return json.dumps(_with_nulls(document), indent=2, allow_nan=False)


def _with_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _width() -> int:
    return shutil.get_terminal_size((80, 24)).columns


def _texts(table: ResultTable) -> list[list[str]]:
    return [list(map(printable, row)) for row in table.texts()]


def _terminal(table: ResultTable) -> str:
    """Align the columns. Those that do not fit go in a further block, where rich would cut numbers short."""
    from rich.cells import cell_len

    texts, numeric = _texts(table), table.numeric_columns
    widths = [max(map(cell_len, column)) for column in zip(*texts, strict=True)]
    labels = list(range(table.label_columns))
    blocks = [labels.copy()]
    for column in range(len(labels), len(widths)):
        used = sum(widths[i] + len(_GAP) for i in blocks[-1])
        if used + widths[column] > _width() and blocks[-1] != labels:
            blocks.append(labels.copy())
        blocks[-1].append(column)

    def line(row: list[str], block: list[int]) -> str:
        padded = ((row[i], " " * (widths[i] - cell_len(row[i])), numeric[i]) for i in block)
        return _GAP.join(pad + text if right else text + pad for text, pad, right in padded).rstrip()

    return "\n\n".join(
        "\n".join([click.style(line(texts[0], block), bold=True), *(line(row, block) for row in texts[1:])])
        for block in blocks
    )


def _markdown(table: ResultTable) -> str:
    # Brackets are harmless unless a link's target follows, and so is an underscore inside a word.
    special = r"[\\`*|<>&~$]|(?<=\])[(\[:]|(?<![^\W_])_|_(?![^\W_])"
    header, *rows = ([re.sub(special, r"\\\g<0>", text) for text in row] for row in _texts(table))
    rule = ["---:" if right else "---" for right in table.numeric_columns]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def _latex(table: ResultTable) -> str:
    def line(row: list[str]) -> str:
        text = " & ".join("".join(_LATEX.get(c, c) for c in cell) for cell in row)
        # After a line break, LaTeX would take a leading bracket or star for an argument.
        return ("{}" if text.startswith(("[", "*")) else "") + text + r" \\"

    header, *rows = map(line, _texts(table))
    alignment = "".join("r" if right else "l" for right in table.numeric_columns)
    rule = r"\hline"
    return "\n".join(
        [rf"\begin{{tabular}}{{{alignment}}}", rule, header, rule, *rows, rule, r"\end{tabular}"]
    )
