"""What the schedule needs of other processes, near or far."""

from __future__ import annotations

from abc import ABC, abstractmethod
from concurrent.futures import Future
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from experiments.runner.batch import Batch


class Workers(ABC):
    """Processes that hold one piece of work, and run batches of its tasks."""

    @abstractmethod
    def size(self) -> int:
        """How many batches can run at once. It is asked often, and raises if none ever will."""

    @abstractmethod
    def submit(self, tasks: range) -> Future[Batch]:
        """Start a batch."""

    @abstractmethod
    def result(self, future: Future[Batch]) -> Batch | None:
        """The batch of a future that is done, or None if it was lost with its worker."""

    @abstractmethod
    def close(self) -> None:
        """Stop at once, leaving nothing running."""
