"""Running a study: check it, find its folder, compute what is missing there, and summarise."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from sim.engine import identity
from sim.engine.compose import Request, compose
from sim.engine.exact import exact_rates
from sim.engine.job import Job
from sim.engine.overrides import key_of
from sim.engine.pool import Pool
from sim.engine.precision import next_goal
from sim.engine.schedule import missing_spans
from sim.engine.study import EXPERIMENT_KEYS, Study, read_study
from sim.engine.worker import keep_memory_mapped
from sim.errors import UserError
from sim.results.load import Results, load
from sim.results.manifest import FILE, Manifest
from sim.results.parts import Parts, Span
from sim.results.store import conflict, open_store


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

    def _reach(self, goals: Mapping[int, int], parts: Parts, pool: Pool) -> None:
        sizes = [cell.record.n for cell in self.study.cells]
        spans = [
            span for cell, goal in goals.items() for span in missing_spans(cell, sizes[cell], goal, parts.spans(cell))
        ]
        self.observer.planned(sum(map(self._work, spans)))
        with closing(pool.compute(spans)) as finished:
            for span, content in finished:
                parts.add(span, content)
                self.observer.advanced(self._work(span))

    def fill(self, parts: Parts) -> None:
        study = self.study
        with Pool(self.job, study.workers, study.cluster, self.observer.notice) as pool:
            growing = dict.fromkeys(parts.files, 0)
            while study.target_mcse and growing:
                goals = {
                    c: next_goal(parts, c, goal, study.target_mcse, study.replications) for c, goal in growing.items()
                }
                growing = {cell: goal for cell, goal in goals.items() if goal > growing[cell]}
                self._reach(growing, parts, pool)
            # What an earlier run stored beyond the goal is kept, so the gaps below it are filled too.
            least = 0 if study.target_mcse else study.replications
            self._reach(
                {cell: max([least, *(span.stop for span in parts.files[cell])]) for cell in parts.files}, parts, pool
            )


def run_request(request: Request, observer: Observer) -> Results:
    study = read_study(compose(request), request.folders)
    manifest = identity.new_manifest(study)
    run = _Run(study, manifest, observer)
    for note in dict.fromkeys([*request.notes, *study.notes]):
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
            try:
                run.fill(store.parts)
            except KeyboardInterrupt:
                store.write_summary({}, complete=False)
                raise
            exact = {cell: exact_rates(run.job(cell), study.alphas) for cell in range(len(study.cells))}
            store.write_summary(exact, complete=True)
            results = load(folder)
    if study.target_mcse and (worst := results.summary["mcse"].max()) > study.target_mcse:
        observer.notice(f"Standard errors of up to {worst:.2g} miss target_mcse. Raise replications to go on.")
    return results
