"""`Task`, a request for one span of a cell's replications, and `Part`, the Parquet file that it produces."""

from dataclasses import dataclass
from pathlib import Path

from sim.engine.job import Job
from sim.results.files import write_atomically
from sim.results.part_summaries import PartSummary, SummaryPlan
from sim.results.parts import Span

# Overheads: that of a replication costs about as much as this many rows, and that of a part as this many replications.
_OVERHEAD_ROWS, _OVERHEAD_REPLICATIONS = 20, 200


@dataclass(frozen=True)
class Task:
    """A request to compute one span of a cell's replications, as one Parquet file."""

    span: Span
    n: int
    fingerprint: str = ""
    plan: SummaryPlan | None = None
    folder: Path | None = None  # where to write the file, instead of sending it back

    @property
    def work(self) -> int:
        """The task's estimated cost, in units of about one row of one replication."""
        return (len(self.span) + _OVERHEAD_REPLICATIONS) * (self.n + _OVERHEAD_ROWS)


@dataclass(frozen=True)
class Part:
    """The outcome of a `Task`: a Parquet file's name and content, and its summary if the task had a plan for one."""

    span: Span
    work: int
    name: str
    content: bytes  # empty if the file has been written already
    summary: PartSummary | None


def compute_part(job: Job, task: Task) -> Part:
    """Simulate a task's replications and encode them as Parquet. The file is written if the task names a folder."""
    span = task.span
    draws = job.draws(span.start, span.stop)
    content, summary = job.encoded(span, draws), task.plan.summarise(span, draws) if task.plan else None
    name = span.file_name(task.fingerprint, content)
    if task.folder is None:
        return Part(span, task.work, name, content, summary)
    write_atomically(task.folder / name, content)
    return Part(span, task.work, name, b"", summary)
