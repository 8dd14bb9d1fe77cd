"""Running a study: check it, find its folder, compute what is missing there, and summarise."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import cache, partial
from pathlib import Path

import pyarrow as pa
from threadpoolctl import threadpool_limits

from sim.compiled.first_use import when_compiling
from sim.compiled.memory import prime_allocator
from sim.diagnostics.plumbing.protocol import StudyTest
from sim.engine import identity
from sim.engine.cluster import NOT_SHARED
from sim.engine.coarse_p_values import coarse_p_values
from sim.engine.exact import exact_rates
from sim.engine.folders import default_folder
from sim.engine.job import Job
from sim.engine.observer import Observer, counted
from sim.engine.pool import WorkerPool
from sim.engine.precision import next_goal
from sim.engine.preparation import prepared_study
from sim.engine.schedule import missing_spans
from sim.engine.tasks import Task
from sim.engine.verification import tests_that_differ
from sim.errors import UserError
from sim.results.compatibility import conflict, stored_manifest
from sim.results.estimates import notes_on_moments
from sim.results.growth import Growth, same_layout
from sim.results.load import Results, load
from sim.results.parts import Parts, Span, decode
from sim.results.store import Store, open_store
from sim.study.hydra.compose import Request, compose
from sim.study.study import Study
from sim.study.study_tests import with_members

_CELLS_CHECKED_IN_FULL = 200


class _Run:
    """One run of a study, with the steps that check its results folder and compute what the folder lacks."""

    def __init__(self, study: Study, observer: Observer) -> None:
        self.study, self.observer = study, observer
        self.manifest = identity.new_manifest(study)
        self.grid = self.manifest.grid
        self.check_expressions = cache(self._check_expressions)
        self.obstacle = cache(self._obstacle)

    def job(self, cell: int, tests: Sequence[StudyTest] | None = None) -> Job:
        """The job for the cell at position `cell`, with the given tests or else all of the study's."""
        return Job(self.study.cells[cell], tests or self.study.tests, self.study.seed, self.grid)

    def is_a_repeat(self, folder: Path) -> bool:
        """Whether this very code has run the same cells and tests in `folder`, so that nothing needs checking."""
        stored = stored_manifest(folder)
        if stored is None or self.study.targets or stored.code != self.manifest.code:
            return False
        return same_layout(stored, self.manifest) and conflict(folder, self.manifest) is None

    def _check_expressions(self) -> None:
        """Try each distinct scenario and sample size, so that a bad expression is refused before any work is done."""
        seen, is_quick = set(), len(self.study.cells) > _CELLS_CHECKED_IN_FULL
        for position, cell in enumerate(self.study.cells):
            # A population is the same at every sample size.
            key = (cell.scenario.key, cell.scenario.design == "population" or cell.record.n)
            if key not in seen:
                seen.add(key)
                self.job(position).check_expressions(quickly=is_quick)
            self.job(position).check_tests()

    def _obstacle(self, folder: Path) -> str | None:
        """The reason why this study cannot carry on in `folder`, or None if it can."""
        if self.is_a_repeat(folder):
            return None
        self.check_expressions()
        stored, reason = stored_manifest(folder), conflict(folder, self.manifest)
        if reason or stored is None:
            return reason
        differing = tests_that_differ(self.study, self.manifest, Parts(folder, stored), self.observer.notice)
        return f"holds results made by other code, with other values of {', '.join(differing)}" if differing else None

    def _task(self, span: Span) -> Task:
        return Task(span, self.study.cells[span.cell].record.n)

    def grow(self, store: Store, pool: WorkerPool) -> None:
        """Rewrite the stored replications for this study's cells and tests, computing added or corrected tests."""
        growth = Growth(store.folder, store.parts, store.wanted)
        tests, spans = with_members(self.study.tests, growth.tests_to_compute), growth.spans_left
        if tests:
            tasks = list(map(self._task, spans))
            self.observer.planned(sum(task.work for task in tasks))
            with closing(pool.compute(partial(self.job, tests=tests), tasks)) as finished:
                for part in finished:
                    added = decode(pa.BufferReader(part.content), len(part.span))
                    growth.carry_over(part.span, added, [test.name for test in tests])
                    self.observer.advanced(part.work)
        else:
            for span in spans:
                growth.carry_over(span)
        store.commit_growth(growth)

    def _missing_tasks(self, goals: Mapping[int, int], store: Store) -> list[Task]:
        """The tasks that would bring each cell up to its number of replications in `goals`."""
        return [
            self._task(span)
            for cell, goal in goals.items()
            for span in missing_spans(cell, self.study.cells[cell].record.n, goal, store.parts.spans(cell))
        ]

    def _planned(self, tasks: list[Task], store: Store, pool: WorkerPool) -> list[Task]:
        """Tell the store, the observer and the pool that `tasks` are about to be computed, and return them."""
        if tasks:
            store.mark_unfinished()
        work = sum(task.work for task in tasks)
        self.observer.planned(work)
        pool.use_workers_if_long(work)
        return tasks

    def _compute(self, tasks: list[Task], store: Store, pool: WorkerPool) -> None:
        """Compute the tasks, and add each part's file and summary to the store as it finishes."""
        parts, summaries = store.parts, store.summaries
        fingerprint, folder = parts.manifest.fingerprint, parts.folder.absolute()
        tasks = [Task(task.span, task.n, fingerprint, summaries.plan(task.span.cell), folder) for task in tasks]
        with closing(pool.compute(self.job, tasks)) as finished:
            for part in finished:
                assert part.summary
                if self.study.cluster and not part.content and not (folder / part.name).is_file():
                    raise UserError(f"A worker wrote to another machine's {folder}. {NOT_SHARED}")
                parts.add(part.span, part.content, part.name)
                summaries.add(part.span, part.summary)
                self.observer.advanced(part.work)

    def compute_missing(self, store: Store, pool: WorkerPool) -> None:
        """Compute the replications that the store lacks: up to the study's number, or until `target_mcse` is met."""
        study, parts = self.study, store.parts
        growing = dict.fromkeys(parts.files, 0)
        while study.target_mcse and growing:
            goals = {
                cell: next_goal(store.summaries, cell, goal, study.target_mcse, study.replications)
                for cell, goal in growing.items()
            }
            growing = {cell: goal for cell, goal in goals.items() if goal > growing[cell]}
            self._compute(self._planned(self._missing_tasks(growing, store), store, pool), store, pool)
        # What an earlier run stored beyond the goal is kept, so the gaps below it are filled too.
        least = 0 if study.target_mcse else study.replications
        goals = {cell: max([least, *(span.stop for span in parts.files[cell])]) for cell in parts.files}
        tasks = self._planned(self._missing_tasks(goals, store), store, pool)
        if tasks:
            # A large baseline's first parts show which scores the workers need to keep of all the others.
            pilots = store.summaries.pilot_sizes(goals)
            self._compute([task for task in tasks if task.span.start < pilots.get(task.span.cell, 0)], store, pool)
            store.summaries.choose_windows(goals)
            self._compute([task for task in tasks if task.span.start >= pilots.get(task.span.cell, 0)], store, pool)

    def announce(self, store: Store) -> None:
        """Tell the observer how large the study is, and how many of its replications are already stored."""
        study, counts = self.study, [store.parts.count(cell) for cell in store.parts.files]
        if max(counts) > study.replications:
            self.observer.notice(
                f"{store.folder} already holds up to {max(counts):,} replications a cell; all are kept."
            )
        size = f"{counted(len(study.cells), 'cell')}, {counted(len(study.tests), 'test')}"
        each = ("up to " if study.target_mcse else "") + counted(study.replications, "replication")
        kept = f"; {sum(counts):,} replications are already in {store.folder}" if any(counts) else ""
        self.observer.started(f"{study.name}: {size}, {each} a cell{kept}.")

    def complete(self, store: Store) -> None:
        """Compute all that the store lacks, and write its summary. Ctrl-C leaves a summary of the work done."""
        try:
            with WorkerPool(self.study, self.observer.notice) as pool:
                if store.must_grow:
                    self.grow(store, pool)
                store.reuse_stored_parts()
                self.compute_missing(store, pool)
        except KeyboardInterrupt:
            if store.has_marked_unfinished:
                store.write_summary({}, complete=False)
            raise
        if store.stored and store.summary_is_current:
            store.mark_complete(store.stored.summary_checksum)
        else:
            exact = {cell: exact_rates(self.job(cell), self.study.alphas) for cell in range(len(self.study.cells))}
            store.write_summary(exact, complete=True)


def run_request(request: Request, observer: Observer) -> Results:
    """Run the requested study, reusing whatever its folder already holds, and return its results."""
    study = prepared_study(compose(request), request.folders)
    run = _Run(study, observer)
    for note in dict.fromkeys([*request.notes, *study.notes, *notes_on_moments(run.manifest)]):
        observer.notice(note)
    prime_allocator()
    with threadpool_limits(1), when_compiling(observer.compiling):
        folder = study.out or default_folder(request, study, run.manifest, run.obstacle, observer.notice)
        if reason := run.obstacle(folder):
            raise UserError(f"{folder} {reason}. Choose another out.")
        for note in coarse_p_values(map(run.job, range(len(study.cells))), study.alphas):
            observer.notice(note)
        with open_store(folder, run.manifest, identity.config_text(study), observer.notice) as store:
            run.announce(store)
            run.complete(store)
            results = load(folder)
    worst = results.summary["mcse"].max()
    if study.target_mcse and worst > study.target_mcse:
        observer.notice(f"Standard errors of up to {worst:.2g} miss target_mcse. Raise replications to go on.")
    return results
