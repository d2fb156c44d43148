"""The FastAPI application."""

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.routing import Match

from geptrkn_common.errors import NotFound
from geptrkn_service import page
from geptrkn_service.jobs.runner import Jobs
from geptrkn_service.metrics import Metrics
from geptrkn_service.settings import Settings
from geptrkn_service.web.gateway import Gateway, MethodNotAllowed
from geptrkn_service.web.routes import catalogue, health, solving
from geptrkn_service.web.routes import jobs as job_routes
from geptrkn_service.work import Work


def create_app(settings: Settings, work: Work, jobs: Jobs | None) -> FastAPI:
    app = FastAPI(openapi_url=None, exception_handlers={HTTPException: _no_route})
    metrics = Metrics(work, jobs)
    app.add_middleware(Gateway, settings, metrics)
    solving.add_routes(app, work)
    job_routes.add_routes(app, work, jobs)
    catalogue.add_routes(app)
    health.add_routes(app, work, metrics)
    app.include_router(page.router)

    @app.get("/openapi.json")
    async def schema() -> Response:
        return await catalogue.constant_response(_openapi)

    return app


def _openapi() -> object:
    from geptrkn_service.web.openapi.document import document  # Slow to import, and seldom wanted.

    return document()


async def _no_route(request: Request, error: Exception) -> Response:
    """Turn the router's refusals into ours, for the gateway to answer."""
    allowed = [
        method
        for method in ("GET", "HEAD", "POST", "DELETE")
        for scope in [{**request.scope, "method": method}]
        if any(route.matches(scope)[0] == Match.FULL for route in request.app.routes)
    ]
    if allowed and request.method not in allowed:
        raise MethodNotAllowed(request.method, allowed)
    raise NotFound(f"There is nothing at {request.scope['path'][:100]!r}. /docs lists the routes.")
