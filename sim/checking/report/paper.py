"""The answer for a paper, in Markdown or LaTeX: in words, as a table, and with a sentence on the method."""

import re

from sim.checking.analysis import Analysis
from sim.checking.inference.rule import TOLERABLE
from sim.checking.report.coefficient_tables import methods_in_words
from sim.checking.verdict.judgement import ISSUE_WORDS
from sim.checking.verdict.opening import figure, interval
from sim.checking.words import and_list, p_value, per_cent
from sim.report.tables import ReportTable, latex_text, markdown_text, percent, to_latex, to_markdown
from sim.version import __version__


def _table(analysis: Analysis) -> ReportTable:
    """A row for each term of interest. One for which no method holds has only its estimate and the usual worst size."""
    rows, answers = [], analysis.verdict.answers
    for answer in answers:
        held, usual = answer.held, answer.as_dict()["usual_worst_size"]
        cells = ["", "none holds", "", "", ""]
        if held:
            cells = [figure(answer, answer.with_se["se"]), interval(answer, held), p_value(held["p_value"])]
            cells += [held["method"], per_cent(held["worst_size"])]
        of_usual = "" if usual is None else f"{per_cent(usual)} ({answer.usual['method']})"
        rows.append([answer.term, figure(answer, answer.estimate) or "aliased", *cells, of_usual])
    level = percent(1 - analysis.regression.settings.alpha)
    header = ["Term", "Estimate", "Std. error", f"{level} interval", "p", "Method", "Worst size", "Usual worst size"]
    note = methods_in_words(row for answer in answers if answer.held for row in (answer.held, answer.with_se))
    return ReportTable(f"Least squares estimates for {analysis.regression.sample.response}", header, rows, note)


def _answer(analysis: Analysis) -> list[str]:
    """The verdict's opening, and the names of the findings that bear on it, without their advice."""
    found = list(dict.fromkeys(ISSUE_WORDS[f.issue] for f in analysis.verdict.findings if f.matters))
    return [
        *analysis.verdict.opening,
        *([f"The diagnostics show {and_list(found)}, which could change this."] if found else []),
    ]


def _method(analysis: Analysis) -> str:
    regression, structure = analysis.regression, analysis.regression.sample.structure
    weighted = f", weighted by {structure.weights.name}," if structure.weights else ""
    chosen = "".join(f", leaving out those where {reason}" for reason in structure.unchosen)
    twins = "; and on data simulated from the fitted model" if analysis.inference.twins else ""
    return (
        f"The model {regression.sample.description} was fitted by least squares{weighted} to {regression.fit.n:,} "
        f"observations{chosen}. A method's worst size is the most often that its interval misses the true value, on "
        f"these regressors, with equal variances or {analysis.inference.patterns or 'unequal ones'}{twins}. An "
        f"interval is reported if that is at most {percent(TOLERABLE * regression.settings.alpha)} "
        f"(sizepower {__version__}, seed {regression.settings.seed})."
    )


def as_markdown(analysis: Analysis) -> str:
    """The answer, its table and the method, as Markdown."""
    parts = [*map(markdown_text, _answer(analysis)), to_markdown(_table(analysis)), markdown_text(_method(analysis))]
    return "\n\n".join(part.rstrip() for part in parts) + "\n"


def as_latex(analysis: Analysis) -> str:
    """The answer, its table and the method, as LaTeX to include in a document."""
    parts = [*map(latex_text, _answer(analysis)), to_latex(_table(analysis)), latex_text(_method(analysis))]
    return "\n\n".join(part.rstrip() for part in parts) + "\n"


def is_ours(text: str) -> bool:
    """Whether a file's text begins and ends as this module's do, or is empty, and so is no paper of the user's."""
    return bool(re.fullmatch(r"\s*|The (coefficient of|term) .*\(sizepower \S+, seed \d+\)\.\s*", text, flags=re.S))
