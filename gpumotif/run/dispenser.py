"""Hands out ranges of work units to whichever worker is free."""

import threading
from collections import deque
from collections.abc import Iterable


class Dispenser:
    def __init__(self, ranges: Iterable[range]) -> None:
        self._ranges = deque(units for units in ranges if units)
        self._left = sum(map(len, self._ranges))
        self._changed = threading.Condition()
        self.is_closed = False

    @property
    def left(self) -> int:
        return self._left

    def take(self, most: int) -> range | None:
        """None once it is closed. When it is empty this waits, as a worker may give units back."""
        with self._changed:
            self._changed.wait_for(lambda: self._ranges or self.is_closed)
            if self.is_closed:
                return None
            units = self._ranges.popleft()
            if units[most:]:
                self._ranges.appendleft(units[most:])
            self._left -= len(units[:most])
            return units[:most]

    def give_back(self, units: range) -> None:
        with self._changed:
            self._ranges.appendleft(units)
            self._left += len(units)
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self.is_closed = True
            self._changed.notify_all()


def without(wanted: Iterable[range], done: Iterable[range]) -> list[range]:
    """The parts of some ascending ranges that none of the others cover."""
    left, holes = [], deque(sorted(done, key=lambda units: units.start))
    for units in wanted:
        start = units.start
        while holes and holes[0].start < units.stop:
            left.append(range(start, holes[0].start))
            start = max(start, holes[0].stop)
            if holes[0].stop > units.stop:
                break
            holes.popleft()
        left.append(range(start, units.stop))
    return [units for units in left if units]
