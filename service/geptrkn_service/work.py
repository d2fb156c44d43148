"""Hands each kind of work to the right pool, on the right terms."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from geptrkn.pool import solves
from geptrkn.pool.interface import Blob, Pool, Task, Terms
from geptrkn.pool.local import LocalPool, PoolSettings
from geptrkn.pool.solves import Format, JobKind
from geptrkn.pool.sweeps import run_sweep
from geptrkn_service.settings import CannotServe, Settings

if TYPE_CHECKING:
    from geptrkn.pool.cluster import ClusterPool


class Work:
    def __init__(self, settings: Settings) -> None:
        self._request = Terms(settings.max_request_seconds, settings.limits())
        self._job_seconds = settings.max_job_seconds
        self.local = LocalPool(
            PoolSettings(
                settings.workers, settings.max_worker_bytes, settings.max_queue, settings.max_wait_seconds
            )
        )
        self.cluster = _cluster(settings.scheduler, settings.max_worker_bytes) if settings.scheduler else None

    @property
    def job_capacity(self) -> int:
        """How many jobs may run at once."""
        return (self.cluster or self.local).cores if self.local.crew.warm else 0

    async def start(self) -> None:
        await self.local.start()
        if self.cluster is not None:
            self.cluster.start()

    async def close(self) -> None:
        if self.cluster is not None:
            await self.cluster.close()
        await self.local.close()

    async def solve(self, body: Blob, reply_format: Format) -> Blob:
        return await self._reply(Task(solves.solve, (reply_format, False), [body]))

    async def sweep(self, body: Blob, reply_format: Format) -> Blob:
        spread: Pool = self.cluster if self.cluster is not None and self.cluster.has_room else self.local
        return await run_sweep(self.local, spread, body, reply_format, self._request)

    async def inspect(self, body: Blob) -> Blob:
        return await self._reply(Task(solves.inspect, (), [body]))

    async def convert(self, reply: Blob, reply_format: Format) -> Blob:
        return await self._reply(Task(solves.convert, (reply_format,), [reply]))

    async def check_job(self, body: Blob) -> tuple[JobKind, str]:
        kind, digest = (await self.local.run(Task(solves.check_job, (), [body]), self._request)).value
        return kind, digest

    async def run_job(self, kind: JobKind, body: Blob, progress: Callable[[float], None]) -> Blob:
        terms = Terms(self._job_seconds, self._request.limits, is_job=True, progress=progress)
        pool: Pool = self.cluster or self.local
        if kind == "sweep":
            return await run_sweep(self.local, pool, body, "json", terms)
        return (await pool.run(Task(solves.solve, ("json", True), [body]), terms)).blobs[0]

    async def _reply(self, task: Task) -> Blob:
        return (await self.local.run(task, self._request)).blobs[0]


def _cluster(address: str, max_worker_bytes: int) -> "ClusterPool":
    try:
        from geptrkn.pool.cluster import ClusterPool
    except ModuleNotFoundError as missing:
        raise CannotServe(
            f"GEPTRKN_SCHEDULER is set, but {missing.name} is not installed. Install geptrkn's cluster "
            "extra, as with pip install '.[cluster]' in its folder, or unset it."
        ) from None
    return ClusterPool(address, max_worker_bytes)
