"""How work is handed out, with workers that are only imitated."""

from concurrent.futures import Future
from types import SimpleNamespace

from sim.engine.pool import WorkerPool
from sim.engine.tasks import Part, Task
from sim.results.parts import Span


class Imitation:
    """Workers that finish at once, but report so long a time that each bundle holds one task."""

    share_the_disk, count, submitted = False, 2, 0

    def slots(self):
        return self.count

    def submit(self, function, bundle):
        self.submitted += 1
        future = Future()
        future.set_result(([Part(task.span, task.work, "", b"", None) for _, task in bundle], 10.0))
        return future

    def result(self, future):
        return future.result()

    def abandon(self, futures):
        pass


def test_results_in_flight_are_bounded_and_late_workers_get_work():
    pool, workers = WorkerPool(SimpleNamespace(cluster=None, workers=2, targets=[]), print), Imitation()
    pool._workers = workers
    tasks = [Task(Span(0, start, start + 1), 10) for start in range(1000)]
    parts = pool.compute(lambda cell: None, tasks)
    taken = [next(parts) for _ in range(10)]
    assert workers.submitted == len(taken) + 3
    workers.count = 128
    taken.append(next(parts))
    assert workers.submitted == len(taken) + 255
    assert sorted(part.span for part in [*taken, *parts]) == [task.span for task in tasks]
