"""Routes for whoever runs the service."""

from fastapi import FastAPI, Response

from geptrkn.pool.local import CANNOT_START
from geptrkn_common.errors import Busy
from geptrkn_service.metrics import MEDIA_TYPE, Metrics
from geptrkn_service.web.exchange import json_response
from geptrkn_service.work import Work


def add_routes(app: FastAPI, work: Work, metrics: Metrics) -> None:
    @app.api_route("/healthz", methods=["GET", "HEAD"])
    async def alive() -> Response:
        return json_response({"status": "ok"})

    @app.api_route("/readyz", methods=["GET", "HEAD"])
    async def ready() -> Response:
        if work.local.crew.cannot_start:
            raise Busy(CANNOT_START, 10)
        if not work.local.is_ready:
            raise Busy(
                "The workers are starting. That takes seconds, or about a minute the first time on a "
                "machine, while the solver is compiled."
            )
        return json_response({"status": "ready"})

    @app.get("/metrics")
    async def prometheus() -> Response:
        return Response(await metrics.text(), media_type=MEDIA_TYPE)
