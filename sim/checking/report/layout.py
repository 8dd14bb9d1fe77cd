"""The report, for a terminal and as a page. Both open with the answer and the verdict."""

import textwrap

from sim.checking.analysis import Analysis
from sim.checking.report import battery_tables, coefficient_tables, summary
from sim.report.html import embedded_png, render
from sim.report.tables import ReportTable, to_text

WIDTH = 100


def _power_tables(analysis: Analysis) -> list[ReportTable]:
    if analysis.power is None or analysis.detectable is None:
        return []
    alpha = analysis.regression.settings.alpha
    return [battery_tables.detectable(analysis.detectable, alpha), battery_tables.power(analysis.power, alpha)]


def _details(analysis: Analysis) -> list[ReportTable]:
    """The tables that only the verbose report and the web page show, less any that are empty."""
    tables = [
        coefficient_tables.every_method(analysis),
        battery_tables.evidence(analysis),
        coefficient_tables.inflation(analysis),
    ]
    return [table for table in tables if table.rows]


def _other_findings(analysis: Analysis) -> list[str]:
    """The findings that the verdict does not spell out."""
    return [finding.text for finding in analysis.verdict.findings if finding.text not in analysis.verdict.rest]


def as_text(analysis: Analysis, width: int, *, verbose: bool) -> str:
    """The report of a check as plain text, wrapped at `width` characters."""

    def paragraphs(lines: list[str], bullet: str = "") -> str:
        return "\n".join(
            textwrap.fill(line, width, initial_indent=bullet, subsequent_indent="  ", break_on_hyphens=False)
            for line in lines
        )

    def titled(table: ReportTable) -> str:
        return f"{table.title}\n{to_text(table, width)}"

    verdict, others = analysis.verdict, _other_findings(analysis)
    notes = [f"Note: {note}" for note in analysis.notes]
    parts = [
        paragraphs([analysis.regression.sample.description, summary.rows_used(analysis), *notes]),
        f"Verdict\n{paragraphs(verdict.opening + verdict.rest, '- ')}",
        f"Other findings\n{paragraphs(others, '- ')}" if verbose and others else "",
        titled(coefficient_tables.recommended(analysis)),
        paragraphs([*coefficient_tables.leads(analysis), *summary.fit_statistics(analysis)]),
        *map(titled, [battery_tables.tests(analysis, verbose=verbose), *_power_tables(analysis)]),
    ]
    if verbose:
        parts += map(titled, _details(analysis))
    else:
        parts.append("--verbose adds every finding and standard error, the verdict's own tests, and each test's null.")
    return "\n\n".join(filter(None, parts))


def as_page(analysis: Analysis) -> str:
    """The report of a check as one self-contained HTML page, with diagnostic plots."""
    from sim.checking.report.plots import page_plots  # Matplotlib is slow to import

    notes = analysis.notes
    of_answers, plots = (
        [(p.title, embedded_png(p.png), p.reading) for p in part] for part in page_plots(analysis, notes)
    )
    return render(
        "check.html",
        title=analysis.regression.sample.description,
        opening=[summary.rows_used(analysis), *(f"Note: {note}" for note in notes)],
        answer=analysis.verdict.opening,
        verdict=analysis.verdict.rest,
        others=_other_findings(analysis),
        coefficients=coefficient_tables.recommended(analysis),
        fit=[*coefficient_tables.leads(analysis), *summary.fit_statistics(analysis)],
        of_answers=of_answers,
        plots=plots,
        tables=[battery_tables.tests(analysis, verbose=False), *_power_tables(analysis)],
        nulls=battery_tables.nulls(analysis),
        details=_details(analysis),
    )
