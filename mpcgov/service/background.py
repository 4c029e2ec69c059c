"""Output that may block, kept away from the control step."""

import contextlib
import queue
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Background(Generic[Item]):
    """Hands items to `write` in another thread, and loses them sooner than wait for it."""

    def __init__(self, write: Callable[[Item], object], capacity: int = 20_000) -> None:
        self._write = write
        self._queue: queue.Queue[Item | None] = queue.Queue(capacity)
        self._overflowed = self._failed = 0  # one for each thread, so that neither needs a lock
        self._thread = threading.Thread(target=self._drain, daemon=True)
        self._thread.start()

    @property
    def lost(self) -> int:
        return self._overflowed + self._failed

    def put(self, item: Item) -> None:
        try:
            self._queue.put_nowait(item)
        except queue.Full:
            self._overflowed += 1

    def close(self, patience_s: float = 2.0) -> None:
        """Write what is left, unless the output is stuck."""
        with contextlib.suppress(queue.Full):
            self._queue.put(None, timeout=patience_s)
            self._thread.join(patience_s)

    def _drain(self) -> None:
        while (item := self._queue.get()) is not None:
            try:
                self._write(item)
            except OSError:
                self._failed += 1
