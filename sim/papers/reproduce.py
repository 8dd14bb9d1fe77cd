"""`sim reproduce`: run each paper's studies, draw them and score them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from sim import limits, validation
from sim.errors import UserError, unknown
from sim.papers import hall, harvey_collier, lecture_notes, long_ervin, long_trivedi, movshuk, petersen, scorecard
from sim.papers.scorecard import Score
from sim.report.draw import draw, write_pages
from sim.report.saving_pool import saving_pool
from sim.report.sheet import Sheet, write_gallery
from sim.report.style import house_style
from sim.report.tables import ReportTable
from sim.results.files import write_atomically
from sim.results.load import Results
from sim.study.hydra.compose import Request, compose
from sim.study.hydra.overrides import key_of

# Overriding any other key would change the experiments, which then could not be compared with the papers.
OVERRIDABLE = ("replications", "seed", "workers", "engine")


@dataclass(frozen=True)
class Paper:
    """A paper to reproduce: its title, the studies that repeat its experiments, and the function that scores them."""

    title: str
    studies: Sequence[str]
    # Scores the results of the studies, and adds to the sheet what no figure config can declare.
    assess: Callable[[Mapping[str, Results], Sheet], list[Score]]


PAPERS = {
    "long_trivedi": Paper("Long & Trivedi (1992)", ["long_trivedi"], long_trivedi.assess),
    "harvey_collier": Paper("Harvey & Collier (1977)", ["harvey_collier"], harvey_collier.assess),
    "movshuk": Paper("Movshuk (2002)", ["movshuk", "movshuk_estimators", "movshuk_quantiles"], movshuk.assess),
    "hall": Paper("Hall (1984)", ["hall"], hall.assess),
    "long_ervin": Paper("Long & Ervin (1998)", ["long_ervin"], long_ervin.assess),
    "petersen": Paper("Petersen (2009)", ["petersen"], petersen.assess),
    "lecture_notes": Paper("The wages example", [], lecture_notes.assess),
}
# These studies run the paper's number of replications on each draw of X. An override may lower it, but not raise it.
_PER_DRAW = ("movshuk_estimators", "movshuk_quantiles")


def _request(study: str, overrides: Sequence[str]) -> Request:
    """The request to run a study with the user's overrides, with replications capped for a study in `_PER_DRAW`."""
    request = Request(overrides=[f"study={study}", *overrides])
    if study not in _PER_DRAW:
        return request
    usual, asked = compose(Request(overrides=[f"study={study}"]))["replications"], compose(request)["replications"]
    asked = validation.whole(asked, "replications", 1, limits.REPLICATIONS)
    return replace(request, overrides=[*request.overrides, f"replications={min(usual, asked)}"])


def _draw_and_assess(name: str, studies: Mapping[str, Results], folder: Path) -> tuple[list[Score], Sheet]:
    """Draw one paper's figures and tables in `folder`, and return its scores and the sheet that was drawn."""
    paper = PAPERS[name]
    with saving_pool() if name in studies else nullcontext() as pool:
        sheet = draw(studies[name], folder, pool=pool) if name in studies else Sheet(folder, paper.title)
        sheet.title, declared_count = paper.title, len(sheet.items)
        with house_style():
            scores = paper.assess(studies, sheet)
        if name in studies:
            write_pages(studies[name], sheet)
    # `sim figures` cannot draw what the assessment adds, and must leave that alone.
    sheet.remove_stale("figures", sheet.items[:declared_count])
    sheet.remove_stale("reproduce", sheet.items[declared_count:])
    return scores, sheet


def reproduce(
    names: Sequence[str], overrides: Sequence[str], run: Callable[[Request], Results], results: Path, figures: Path
) -> ReportTable:
    """Run the named papers' studies, write their figures, gallery and scorecard, and return the scorecard's totals.

    If `names` is empty, every paper is reproduced.
    """
    for name in names:
        if name not in PAPERS:
            raise unknown("paper", name, PAPERS)
    for override in overrides:
        if key_of(override).split(".")[0] not in OVERRIDABLE:
            raise UserError(f"reproduce takes only {', '.join(OVERRIDABLE)}. For '{override}', use `sim run`.")
    scores, sheets = [], []
    for name in dict.fromkeys(names or PAPERS):
        studies = {study: run(_request(study, overrides)) for study in PAPERS[name].studies}
        paper_scores, sheet = _draw_and_assess(name, studies, figures / name)
        scores += paper_scores
        sheets.append(sheet)
    frame, titles = scorecard.to_frame(scores), {name: paper.title for name, paper in PAPERS.items()}
    results.mkdir(exist_ok=True)
    write_atomically(results / "scorecard.parquet", frame.to_parquet(index=False))
    (figures / "scorecard.md").write_text(scorecard.to_page(frame, titles), encoding="utf-8")
    introduction = (
        "# Gallery\n\n`make figures` draws all of this. Beside each figure it writes a PDF, and beside each table "
        "CSV and LaTeX. The [scorecard](scorecard.md) sets every printed number beside ours.\n"
    )
    gallery = [introduction, *(sheet.gallery(f"{sheet.folder.name}/", level=2) for sheet in sheets)]
    write_gallery(figures, "\n".join(gallery))
    return scorecard.totals(frame, titles)
