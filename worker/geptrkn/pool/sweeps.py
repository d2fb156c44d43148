"""Spreads a sweep over a pool in chunks, and puts the reply together."""

import asyncio
import math
import uuid
from collections.abc import Sequence
from dataclasses import replace

from geptrkn.pool import chunks
from geptrkn.pool.interface import Blob, Output, Pool, Task, TaskFailed, Terms, blob_size
from geptrkn.pool.solves import Format
from geptrkn_common.errors import TimeLimit, WorkerLost

_CHUNK_SECONDS = 0.25
"""Long beside a chunk's overhead, and short enough for others to have their turn."""
_SHORTEST_CHUNK = 0.1
"""As a fraction of that. Chunks shrink towards the end, so that all cores finish together."""
_LARGEST_FIRST_CHUNK = 64
_LARGEST_GROWTH = 16
_CHUNK_ATTEMPTS = 3


async def run_sweep(local: Pool, spread: Pool, body: Blob, reply_format: Format, terms: Terms) -> Blob:
    """Check the sweep and finish its reply on `local`, and solve its members on `spread`."""
    plan = (await local.run(Task(chunks.plan, (terms.is_job,), [body]), replace(terms, progress=None))).value
    terms = replace(terms, group=uuid.uuid4().hex)
    sweep = _Sweep(spread, body, reply_format, terms, plan)
    parts = await sweep.run()
    finish = Task(chunks.finish, (reply_format, sweep.cores_used), [part[0] for part in parts])
    texts = (await _persist(local, finish, replace(terms, progress=None))).blobs
    return await _spliced(texts, parts)


async def _spliced(texts: Sequence[Blob], parts: list[Sequence[Blob]]) -> Blob:
    reply = list(texts[0])
    for column, text in enumerate(texts[1:], start=1):
        for position, items in enumerate(part[column] for part in parts if part[column]):
            reply += [b",", *items] if position else items
        reply += text
        if column % 64 == 0:
            await asyncio.sleep(0)
    return reply


async def _persist(pool: Pool, task: Task, terms: Terms) -> Output:
    for _ in range(_CHUNK_ATTEMPTS - 1):
        try:
            return await pool.run(task, terms)
        except WorkerLost:
            continue
    return await pool.run(task, terms)


class _Sweep:
    """A lane for each core takes the next members in turn, as many as its last chunk's speed suggests."""

    def __init__(self, pool: Pool, body: Blob, reply_format: Format, terms: Terms, plan: chunks.Plan) -> None:
        self._pool, self._body, self._format, self._terms = pool, body, reply_format, terms
        self._members = plan.members
        self._seconds = min(terms.seconds, plan.time_limit or math.inf)
        self._chunk_seconds = max(_CHUNK_SECONDS, min(10 * plan.seconds, 2.0), blob_size(body) / 2**22)
        self._clock = asyncio.timeout(None)
        self._most_lanes = min(plan.members, plan.threads or plan.members)
        self._lanes = self.cores_used = 0
        self._taken = self._finished = self._event_numbers = 0
        self._under_way: dict[int, float] = {}
        self._parts: dict[int, Sequence[Blob]] = {}

    async def run(self) -> list[Sequence[Blob]]:
        try:
            async with self._clock, asyncio.TaskGroup() as self._group:
                self._add_lanes()
        except TimeoutError:
            raise self._out_of_time() from None
        except ExceptionGroup as failures:
            first = failures.exceptions[0]
            is_late = isinstance(first, TaskFailed | TimeLimit) and first.code == TimeLimit.code
            raise (self._out_of_time() if is_late else first) from None
        return [self._parts[first] for first in sorted(self._parts)]

    def _add_lanes(self) -> None:
        """Called again after each chunk, since a cluster may grow."""
        while self._lanes < min(max(1, self._pool.cores), self._most_lanes):
            self._lanes += 1
            self._group.create_task(self._lane())

    async def _lane(self) -> None:
        size = min(_LARGEST_FIRST_CHUNK, math.ceil(self._members / (8 * self._lanes)))
        while self._taken < self._members:
            first, self._taken = self._taken, min(self._taken + size, self._members)
            count = self._taken - first
            size = self._next_size(count, await self._run_chunk(first, count))
            self._add_lanes()

    def _next_size(self, count: int, seconds: float) -> int:
        fitting = count * self._chunk_seconds / max(seconds, 1e-6)
        share = max((self._members - self._taken) / (2 * self._lanes), _SHORTEST_CHUNK * fitting)
        return max(1, int(min(fitting, share, _LARGEST_GROWTH * count)))

    async def _run_chunk(self, first: int, count: int) -> float:
        def report(fraction: float) -> None:
            # The time limit runs from the first chunk's start, not through a wait for a worker.
            if self._clock.when() is None:
                self._clock.reschedule(asyncio.get_running_loop().time() + self._seconds)
            self._under_way[first] = fraction * count
            self.cores_used = max(self.cores_used, len(self._under_way))
            self._report()

        task = Task(chunks.run_chunk, (self._terms.is_job, first, first + count, self._format), [self._body])
        output = await _persist(self._pool, task, replace(self._terms, progress=report))
        cost: chunks.Cost = output.value
        self._event_numbers += cost.event_numbers
        limits = self._terms.limits
        limits.check("max_returned_numbers", self._event_numbers, "numbers in events", "Split the sweep.")
        self._parts[first] = output.blobs
        self._finished += count
        del self._under_way[first]
        self._report()
        return cost.seconds

    def _report(self) -> None:
        if self._terms.progress is not None:
            self._terms.progress((self._finished + sum(self._under_way.values())) / self._members)

    def _out_of_time(self) -> TimeLimit:
        as_job = "" if self._terms.is_job else " submit it as a job,"
        return TimeLimit(
            f"The sweep reached its time limit of {self._seconds:g} s with {self._finished:,} of "
            f"{self._members:,} members solved. Vary fewer values, loosen the tolerance,{as_job} or raise "
            f"time_limit (at most {self._terms.seconds:g} s, by {self._terms.time_setting})."
        )
