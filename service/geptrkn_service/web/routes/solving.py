"""Routes that answer while the client waits."""

from fastapi import FastAPI, Request, Response

from geptrkn_service.web.exchange import read_body, result_response, wanted_format, while_connected
from geptrkn_service.work import Work


def add_routes(app: FastAPI, work: Work) -> None:
    @app.post("/v1/solve")
    async def solve(request: Request) -> Response:
        body, reply_format = await read_body(request), wanted_format(request)
        return result_response(await while_connected(request, work.solve(body, reply_format)), reply_format)

    @app.post("/v1/sweep")
    async def sweep(request: Request) -> Response:
        body, reply_format = await read_body(request), wanted_format(request)
        return result_response(await while_connected(request, work.sweep(body, reply_format)), reply_format)

    @app.post("/v1/inspect")
    async def inspect(request: Request) -> Response:
        body = await read_body(request)
        return result_response(await while_connected(request, work.inspect(body)), "json")
