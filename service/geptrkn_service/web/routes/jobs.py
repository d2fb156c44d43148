"""Routes for jobs."""

from datetime import UTC, datetime

from fastapi import FastAPI, Request, Response

from geptrkn.pool.interface import TaskFailed
from geptrkn_common.errors import Busy, NotReady, invalid
from geptrkn_service.jobs.runner import Jobs
from geptrkn_service.jobs.store import Job
from geptrkn_service.web.exchange import (
    json_response,
    read_body,
    result_response,
    wanted_format,
    while_connected,
)
from geptrkn_service.work import Work

LONGEST_IDEMPOTENCY_KEY = 255


def add_routes(app: FastAPI, work: Work, jobs_if_any: Jobs | None) -> None:
    def jobs() -> Jobs:
        if jobs_if_any is None:
            detail = (
                "This server has no folder to keep jobs in. Its operator can give it one with --data-dir."
            )
            raise Busy(detail, 3600)
        return jobs_if_any

    @app.post("/v1/jobs")
    async def submit(request: Request) -> Response:
        body = await read_body(request)
        key = request.headers.get("idempotency-key") or None
        if key is not None and len(key) > LONGEST_IDEMPOTENCY_KEY:
            detail = f"It has {len(key):,} characters. Use at most {LONGEST_IDEMPOTENCY_KEY}, such as a UUID."
            raise invalid("Idempotency-Key", detail)
        job = await while_connected(request, jobs().submit(request.scope["owner"], key, body))
        return json_response(_document(job), 202, {"location": f"/v1/jobs/{job.id}"})

    @app.get("/v1/jobs/{id}")
    async def state(request: Request, id: str) -> Response:
        return json_response(_document(await jobs().find(request.scope["owner"], id)))

    @app.get("/v1/jobs/{id}/result")
    async def result(request: Request, id: str) -> Response:
        job, reply = await jobs().reply(request.scope["owner"], id)
        if job.state == "cancelled":
            raise NotReady(f"Job {job.id} was cancelled, so it will have no result. Submit it again.")
        if job.http_status is None:
            raise NotReady(
                f"Job {job.id} is {job.state}. Ask again when /v1/jobs/{job.id} says it has ended."
            )
        if job.code is not None:
            raise TaskFailed(job.http_status, job.code, reply)
        if (reply_format := wanted_format(request)) != "json":
            reply = await while_connected(request, work.convert(reply, reply_format))
        return result_response(reply, reply_format)

    @app.delete("/v1/jobs/{id}")
    async def cancel_or_remove(request: Request, id: str) -> Response:
        job = await jobs().cancel_or_remove(request.scope["owner"], id)
        return Response(status_code=204) if job is None else json_response(_document(job))


def _document(job: Job) -> dict[str, object]:
    return {
        "id": job.id,
        "state": job.state,
        "progress": job.progress,
        "kind": job.kind,
        "attempts": job.attempts,
        "code": job.code,
        "created_at": _moment(job.created_at),
        "started_at": _moment(job.started_at),
        "finished_at": _moment(job.finished_at),
    }


def _moment(seconds: float | None) -> str | None:
    return (
        None if seconds is None else datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")
    )
