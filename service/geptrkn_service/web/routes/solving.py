"""Routes that answer while the client waits."""

from fastapi import FastAPI, Request, Response

from geptrkn_service.web.exchange import read_body, result_response, wanted_format, while_connected
from geptrkn_service.work import Work


def add_routes(app: FastAPI, work: Work) -> None:
    async def solve(request: Request) -> Response:
        body, reply_format = await read_body(request), wanted_format(request)
        return result_response(await while_connected(request, work.solve(body, reply_format)), reply_format)

    async def sweep(request: Request) -> Response:
        body, reply_format = await read_body(request), wanted_format(request)
        return result_response(await while_connected(request, work.sweep(body, reply_format)), reply_format)

    async def inspect(request: Request) -> Response:
        body = await read_body(request)
        return result_response(await while_connected(request, work.inspect(body)), "json")

    # Plain routes: FastAPI's own resolve dependencies, which was a quarter of the server's time for a solve.
    app.add_route("/v1/solve", solve, ["POST"])
    app.add_route("/v1/sweep", sweep, ["POST"])
    app.add_route("/v1/inspect", inspect, ["POST"])
