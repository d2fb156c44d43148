"""The pool of worker processes on this machine: a queue, and a watch on each running task."""

import asyncio
import logging
import time
from dataclasses import dataclass

from geptrkn.cores import usable_cores
from geptrkn.pool import wire
from geptrkn.pool.crew import Crew
from geptrkn.pool.interface import Blob, Output, Task, TaskFailed, Terms
from geptrkn.pool.process import WorkerProcess
from geptrkn.pool.seating import EVICTION_SECONDS, SHORT_SECONDS, SPARE_WORKERS, Seating, Ticket
from geptrkn_common.errors import Busy, MemoryLimit, TimeLimit, WorkerLost

log = logging.getLogger("geptrkn.pool")

CANNOT_START = "The server's workers fail as they start. Its log says why."

_TICK_SECONDS = 0.025
_STOP_GRACE = 0.5
_DEADLINE_GRACE = 1.0
"""Time for a solve to stop by itself, which keeps its samples and its worker."""
_FIRST_START_SECONDS = 180.0
_TASKS_BETWEEN_WEIGHINGS = 500


@dataclass(frozen=True)
class PoolSettings:
    cores: int
    max_worker_bytes: int = 4 * 2**30
    max_queue: int = 256
    max_wait_seconds: float = 30.0
    spares: int = SPARE_WORKERS
    warm_up: str = "geptrkn.pool.solves:warm_up"


class LocalPool:
    def __init__(self, settings: PoolSettings) -> None:
        self._settings = settings
        self._lendable = min(settings.cores, usable_cores())
        self._waiting: list[Ticket] = []
        self._running: dict[WorkerProcess, Ticket] = {}
        self._timer: asyncio.TimerHandle | None = None
        self._warm_since: float | None = None
        self.crew = Crew(settings.cores, settings.spares, settings.warm_up, self._heard, self._exited)

    @property
    def cores(self) -> int:
        return self._settings.cores

    @property
    def cores_in_use(self) -> int:
        return self._seating().cores_in_use

    @property
    def queued_requests(self) -> int:
        return len({t.terms.group or t for t in self._waiting if not t.terms.is_job})

    @property
    def is_ready(self) -> bool:
        return self.crew.started.is_set() and self.crew.warm > 0

    async def start(self) -> None:
        """Returns once the workers are launched. Tasks wait for them to warm up."""
        await self.crew.launch()

    async def close(self) -> None:
        for ticket in [*self._waiting, *self._running.values()]:
            _fail(ticket, Busy("The server is stopping. Send the request again."))
        self._waiting.clear()
        await self.crew.close()
        if self._timer is not None:
            self._timer.cancel()

    async def run(self, task: Task, terms: Terms) -> Output:
        is_long = terms.is_job or terms.group is not None
        ticket = Ticket(task, terms, asyncio.get_running_loop().create_future(), time.monotonic(), is_long)
        self._waiting.append(ticket)
        self._dispatch()
        try:
            if not is_long and ticket in self._waiting and self.queued_requests > self._settings.max_queue:
                raise Busy(
                    f"The queue is full, at {self._settings.max_queue} requests (GEPTRKN_MAX_QUEUE). "
                    "Try again shortly, or submit a job."
                )
            return await ticket.outcome
        except BaseException:
            self._withdraw(ticket)
            raise

    def _seating(self) -> Seating:
        return Seating(self.cores, self._running.values())

    def _withdraw(self, ticket: Ticket) -> None:
        ticket.outcome.cancel()
        if ticket in self._waiting:
            self._waiting.remove(ticket)
        for worker, running in self._running.items():
            if running is ticket:
                _ask_to_stop(worker, ticket)

    def _dispatch(self) -> None:
        """Start each waiting task that may run, oldest first, on the oldest worker: it has the caches."""
        if self._waiting:
            idle = [w for w in self.crew.workers if w.is_warm and w not in self._running]
            seating = self._seating()
            for ticket in list(self._waiting):
                if not idle:
                    break
                if not ticket.outcome.done() and seating.admits(ticket):
                    self._waiting.remove(ticket)
                    seating.add(ticket)
                    self._begin(idle.pop(0), ticket)
        if self._timer is None and (self._waiting or self._running):
            self._timer = asyncio.get_running_loop().call_later(_TICK_SECONDS, self._tick)

    def _begin(self, worker: WorkerProcess, ticket: Ticket) -> None:
        task, terms = ticket.task, ticket.terms
        self._running[worker] = ticket
        ticket.started_at, ticket.stop_by = time.monotonic(), None
        ticket.deadline = ticket.started_at + terms.seconds + _DEADLINE_GRACE
        worker.send(wire.Run(task.function, task.args, terms.limits, terms.seconds), task.blobs)
        if terms.progress is not None:
            terms.progress(0.0)

    def _heard(self, worker: WorkerProcess, message: wire.FromWorker, blobs: list[Blob]) -> None:
        if isinstance(message, wire.Warm):
            self._warm_since = self._warm_since or time.monotonic()
            self._dispatch()
            return
        ticket = self._running[worker]
        match message:
            case wire.Progress(fraction):
                if ticket.terms.progress is not None and not ticket.outcome.done():
                    ticket.terms.progress(fraction)
            case wire.Deadline(seconds):
                ticket.deadline = time.monotonic() + seconds + _DEADLINE_GRACE
            case wire.Borrow(wanted):
                self._lend(worker, ticket, wanted)
            case _:
                self._finish(worker, ticket, message, blobs)

    def _lend(self, worker: WorkerProcess, ticket: Ticket, wanted: int) -> None:
        idle = 0 if self._waiting else self._lendable - self.cores_in_use
        if idle > 0 and wanted > ticket.cores:
            ticket.cores, ticket.is_long = min(wanted, ticket.cores + idle), True
        worker.send(wire.Lend(max(1, min(wanted, ticket.cores))))

    def _finish(
        self, worker: WorkerProcess, ticket: Ticket, message: wire.FromWorker, blobs: list[Blob]
    ) -> None:
        del self._running[worker]
        if isinstance(message, wire.Failed):
            if message.traceback is not None:
                log.error("A task raised an exception", extra={"traceback": message.traceback})
            _fail(ticket, TaskFailed(message.status, message.code, blobs[0]))
        elif not isinstance(message, wire.Done):
            self._queue_again(ticket, is_long=True)
        elif not ticket.outcome.done():
            ticket.outcome.set_result(Output(message.value, blobs))
        worker.tasks_run += 1
        # Memory that one task left behind must not count against the next.
        is_due = ticket.is_long or worker.tasks_run % _TASKS_BETWEEN_WEIGHINGS == 0
        if is_due and worker.resident_bytes() > (worker.warm_bytes + self._settings.max_worker_bytes) / 2:
            worker.kill()
        self._dispatch()

    def _queue_again(self, ticket: Ticket, is_long: bool) -> None:
        if not ticket.outcome.done():
            ticket.is_long, ticket.cores, ticket.queued_at = is_long, 1, time.monotonic()
            self._waiting.insert(len(self._waiting) if is_long else 0, ticket)

    def _exited(self, worker: WorkerProcess, how: str) -> None:
        if (ticket := self._running.pop(worker, None)) is not None:
            if ticket.stop_by is not None:
                self._queue_again(ticket, is_long=True)
            elif not ticket.was_retried and time.monotonic() - ticket.started_at < SHORT_SECONDS:
                # The worker may have been dying before it was given this task.
                ticket.was_retried = True
                self._queue_again(ticket, ticket.is_long)
            else:
                advice = "Send it again; if that happens each time, please report it."
                _fail(ticket, WorkerLost(f"The worker that ran this request {how}. {advice}"))
        self._dispatch()

    def _tick(self) -> None:
        self._timer = None
        now = time.monotonic()
        for worker, ticket in self._running.items():
            if not worker.is_killed and now - ticket.started_at >= SHORT_SECONDS:
                self._watch(worker, ticket, now)
        self._dispatch()
        seating = self._seating()
        for ticket in self._waiting:
            if not ticket.terms.is_job and not seating.runs_group_of(ticket):
                self._watch_wait(ticket, now)

    def _watch(self, worker: WorkerProcess, ticket: Ticket, now: float) -> None:
        if ticket.stop_by is not None:
            if now > ticket.stop_by:
                worker.kill()
        elif now > ticket.deadline:
            _fail(ticket, _overran(ticket.terms, now - ticket.started_at))
            worker.kill()
        elif (resident := worker.resident_bytes()) > self._settings.max_worker_bytes:
            _fail(ticket, _outgrew(resident, self._settings.max_worker_bytes))
            worker.kill()
        elif not ticket.is_long:
            if self._seating().has_room_for_long_request:
                ticket.is_long = True
            elif now - ticket.started_at > EVICTION_SECONDS:
                _ask_to_stop(worker, ticket)

    def _watch_wait(self, ticket: Ticket, now: float) -> None:
        if self.crew.cannot_start:
            _fail(ticket, Busy(CANNOT_START, 10))
        elif self._warm_since is None:
            if now - ticket.queued_at > _FIRST_START_SECONDS:
                _fail(ticket, Busy("The server is still compiling its solver. Wait for /readyz.", 10))
        elif now - max(ticket.queued_at, self._warm_since) > self._settings.max_wait_seconds:
            detail = (
                f"No worker came free in {self._settings.max_wait_seconds:g} s (GEPTRKN_MAX_WAIT_SECONDS). "
                "Try again shortly, or submit a job."
            )
            _fail(ticket, Busy(detail, 5))


def _ask_to_stop(worker: WorkerProcess, ticket: Ticket) -> None:
    if ticket.stop_by is None:
        ticket.stop_by = time.monotonic() + _STOP_GRACE
        worker.send(wire.Stop())


def _fail(ticket: Ticket, error: Exception) -> None:
    if not ticket.outcome.done():
        ticket.outcome.set_exception(error)


def _overran(terms: Terms, seconds: float) -> TimeLimit:
    remedy = "Simplify the problem" if terms.is_job else "Simplify the problem, submit it as a job,"
    return TimeLimit(
        f"The work passed its time limit and was ended after {seconds:.1f} s, while reading or compiling the "
        f"equations or within one step. {remedy} or raise time_limit (at most {terms.seconds:g} s, by "
        f"{terms.time_setting})."
    )


def _outgrew(resident: int, limit: int) -> MemoryLimit:
    return MemoryLimit(
        f"The worker grew to {resident / 2**20:,.0f} MiB, above its limit of {limit / 2**20:,.0f} MiB "
        "(GEPTRKN_MAX_WORKER_BYTES). Ask for fewer unknowns, samples or members."
    )
