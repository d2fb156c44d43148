"""Who may run. A task is short until it has run for a moment; jobs and sweep chunks are long from the start.

Work fills the cores, and threads are lent only from idle ones. When long work holds them all, two more
processes may share them: one for a long request and one for short requests. So no job, sweep or single
careless request keeps anyone waiting. A short task that turns out long when there is no room for it is
stopped, and queues again.
"""

import asyncio
import math
from collections.abc import Iterable
from dataclasses import dataclass

from geptrkn.pool.interface import Output, Task, Terms

SPARE_WORKERS = 2
SHORT_SECONDS = 0.05
EVICTION_SECONDS = 0.3


@dataclass(eq=False)
class Ticket:
    task: Task
    terms: Terms
    outcome: asyncio.Future[Output]
    queued_at: float
    is_long: bool
    cores: int = 1
    started_at: float = 0.0
    deadline: float = math.inf
    stop_by: float | None = None
    """When the worker is killed, once it has been asked to stop."""
    was_retried: bool = False


class Seating:
    """The cores in use at one moment."""

    def __init__(self, cores: int, running: Iterable[Ticket]) -> None:
        self._cores = cores
        self._short = self._long = 0
        self._groups: set[str] = set()
        for ticket in running:
            self.add(ticket)

    def add(self, ticket: Ticket) -> None:
        if ticket.is_long:
            self._long += ticket.cores
        else:
            self._short += 1
        if ticket.terms.group is not None:
            self._groups.add(ticket.terms.group)

    @property
    def cores_in_use(self) -> int:
        return self._short + self._long

    @property
    def has_room_for_long_request(self) -> bool:
        return self._long <= self._cores

    def runs_group_of(self, ticket: Ticket) -> bool:
        return ticket.terms.group in self._groups

    def admits(self, ticket: Ticket) -> bool:
        if not ticket.is_long:
            return self._short < max(1, self._cores - self._long)
        if ticket.terms.is_job or self.runs_group_of(ticket):
            return self.cores_in_use < self._cores
        return self.has_room_for_long_request
