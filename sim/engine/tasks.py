"""An `Order` for one part, and the `Part` that comes of it, wherever it is made."""

from dataclasses import dataclass
from pathlib import Path

from sim.engine.job import Job
from sim.results.files import write_atomically
from sim.results.part_summaries import PartSummary, SummaryPlan
from sim.results.parts import Span

# A replication costs about as much as so many more rows, and a part as so many more replications.
_ROWS_MORE, _REPLICATIONS_MORE = 20, 200


@dataclass(frozen=True)
class Order:
    span: Span
    n: int
    fingerprint: str = ""
    recipe: SummaryPlan | None = None
    folder: Path | None = None  # where to write the file, instead of sending it back

    @property
    def work(self) -> int:
        return (len(self.span) + _REPLICATIONS_MORE) * (self.n + _ROWS_MORE)


@dataclass(frozen=True)
class Part:
    span: Span
    work: int
    name: str
    content: bytes  # empty if it has been written
    digest: PartSummary | None


def fulfil(job: Job, order: Order) -> Part:
    span = order.span
    draws = job.draws(span.start, span.stop)
    content, digest = job.encoded(span, draws), order.recipe.digest(span, draws) if order.recipe else None
    name = span.file_name(order.fingerprint, content)
    if order.folder is None:
        return Part(span, order.work, name, content, digest)
    write_atomically(order.folder / name, content)
    return Part(span, order.work, name, b"", digest)
