"""Work that runs beside the page, shows its progress, and can be cancelled."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from estimate.common.errors import InputError, NoEstimate
from estimate.common.progress import LOG, WATCH, Cancelled, Watch, checkpoint

_TURN = threading.Lock()


@contextmanager
def in_turn() -> Iterator[None]:
    """Wait until no other job is fitting or writing, so that a burst of changes cannot starve the page."""
    with _TURN:
        checkpoint(0)
        yield


def error_of(work: Callable[[], None]) -> str:
    """Do the work, and return the message of its error if it has one. The page outlives any fault."""
    try:
        work()
    except Cancelled:
        pass
    except (InputError, NoEstimate) as error:
        return str(error)
    except Exception as error:
        LOG.exception(f"Unexpected fault: {error!r}")
        return f"That failed with {error!r}. Please report it, and try other settings."
    return ""


class Job:
    """Some work in a thread of its own. A cancelled job stops before its next fit."""

    def __init__(self, work: Callable[[], None]) -> None:
        self.watch = Watch()
        self.error = ""
        self._thread = threading.Thread(target=self._do, args=[work], daemon=True)
        self._thread.start()

    def _do(self, work: Callable[[], None]) -> None:
        WATCH.set(self.watch)
        self.error = error_of(work)

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive() and not self.watch.cancelled

    @property
    def was_cancelled(self) -> bool:
        return self.watch.cancelled

    def cancel(self) -> None:
        if self.is_running:
            self.watch.cancelled = True

    def wait(self) -> None:
        self._thread.join()
