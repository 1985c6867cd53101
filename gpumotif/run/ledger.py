"""What a run remembers of its finished work units."""

from collections import defaultdict

from gpumotif.run.workers import Batch


class Ledger:
    """Finished batches by job. This one forgets them when the run ends."""

    def __init__(self) -> None:
        self.batches: dict[str, list[Batch]] = defaultdict(list)

    def recall(self, job: str) -> list[Batch]:
        return self.batches.pop(job, [])

    def record(self, job: str, batch: Batch) -> None:
        pass
