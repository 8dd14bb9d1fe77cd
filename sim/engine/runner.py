"""Running a study: check it, find its folder, compute what is missing there, and summarise."""

from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from sim.engine import identity
from sim.engine.compose import Request, compose
from sim.engine.exact import exact_rates
from sim.engine.job import Job
from sim.engine.overrides import key_of
from sim.engine.pool import Pool
from sim.engine.schedule import missing_spans
from sim.engine.study import EXPERIMENT_KEYS, Study, read_study
from sim.engine.worker import keep_memory_mapped
from sim.errors import UserError
from sim.results.load import Results, load
from sim.results.manifest import FILE, Manifest
from sim.results.parts import Span
from sim.results.store import Store, conflict, open_store


class Observer:
    """Hears how a run is going. Work is counted in units that take roughly equal time."""

    def notice(self, message: str) -> None:
        """Something that the user should know."""

    def started(self, study: Study, folder: Path, stored: int) -> None:
        """`stored` replications are already in `folder`."""

    def planned(self, work: int) -> None:
        """There is this much more to do."""

    def advanced(self, work: int) -> None:
        """This much more is done."""


def _changes_experiment(request: Request, study: Study) -> bool:
    others = [o for o in request.overrides if key_of(o).split(".")[0] not in EXPERIMENT_KEYS]
    if len(others) == len(request.overrides):
        return False
    try:
        return identity.experiment(compose(replace(request, overrides=others))) != identity.experiment(study.config)
    except UserError:  # the study is incomplete without its overrides
        return True


def _default_folder(request: Request, study: Study, manifest: Manifest, observer: Observer) -> Path:
    candidates = identity.default_folders(study, manifest, overridden=_changes_experiment(request, study))
    conflicts = {folder: conflict(folder, manifest) for folder in candidates}
    usable = [folder for folder, reason in conflicts.items() if reason is None] or candidates
    folder = next((folder for folder in usable if (folder / FILE).exists()), usable[0])
    if folder != candidates[0] and conflicts[candidates[0]]:
        observer.notice(f"{candidates[0]} {conflicts[candidates[0]]}. It is left alone; this run uses {folder}.")
    return folder


class _Run:
    def __init__(self, study: Study, manifest: Manifest, observer: Observer) -> None:
        self.study, self.observer, self.grid = study, observer, manifest.grid

    def job(self, cell: int) -> Job:
        return Job(self.study.cells[cell], self.study.tests, self.study.seed, self.grid)

    def check_expressions(self) -> None:
        seen = set()
        for position, cell in enumerate(self.study.cells):
            # A population is the same at every sample size.
            key = (cell.scenario.key, cell.scenario.design == "population" or cell.record.n)
            if key not in seen:
                seen.add(key)
                self.job(position).check_expressions()

    def _work(self, span: Span) -> int:
        return len(span) * (self.study.cells[span.cell].record.n + 20)

    def fill(self, store: Store, pool: Pool) -> None:
        parts = store.parts
        spans: list[Span] = []
        for cell, record in enumerate(store.manifest.cells):
            stored = parts.spans(cell)
            goal = max(self.study.replications, stored[-1].stop if stored else 0)
            spans += missing_spans(cell, record.n, goal, stored)
        self.observer.planned(sum(map(self._work, spans)))
        for span, content in pool.compute(spans):
            parts.add(span, content)
            self.observer.advanced(self._work(span))


def run_request(request: Request, observer: Observer) -> Results:
    study = read_study(compose(request), request.folders)
    manifest = identity.new_manifest(study)
    run = _Run(study, manifest, observer)
    for note in study.notes:
        observer.notice(note)
    keep_memory_mapped()
    with threadpool_limits(1):
        run.check_expressions()
        folder = study.out or _default_folder(request, study, manifest, observer)
        with open_store(folder, manifest, identity.config_text(study), observer.notice) as store:
            counts = [store.parts.count(cell) for cell in store.parts.files]
            if max(counts) > study.replications:
                observer.notice(f"{folder} already holds up to {max(counts):,} replications a cell; all are kept.")
            observer.started(study, folder, sum(counts))
            run.fill(store, Pool(run.job, study.workers))
            exact = {cell: exact_rates(run.job(cell), study.alphas) for cell in range(len(study.cells))}
            store.write_summary(exact, complete=True)
            return load(folder)
