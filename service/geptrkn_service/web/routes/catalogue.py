"""Routes for what never changes: methods and examples. Each reply is made once, off the event loop."""

import asyncio
import functools
from collections.abc import Callable

from fastapi import FastAPI, Response

from geptrkn import methods
from geptrkn_common.encoding import dump_json
from geptrkn_common.errors import NotFound
from geptrkn_service.examples import EXAMPLES
from geptrkn_service.web.exchange import result_response


def add_routes(app: FastAPI) -> None:
    @app.get("/v1/methods")
    async def all_methods() -> Response:
        return await constant_response(_all_methods)

    @app.get("/v1/methods/{name}")
    async def method(name: str) -> Response:
        return await constant_response(methods.describe_method, name.lower())

    @app.get("/v1/methods/{name}/stability")
    async def stability(name: str) -> Response:
        return await constant_response(methods.stability_grid, name.lower())

    @app.get("/v1/examples")
    async def examples() -> Response:
        return await constant_response(_examples)

    @app.get("/v1/examples/{name}")
    async def example(name: str) -> Response:
        return await constant_response(_example, name)


async def constant_response(make: Callable[..., object], *args: str) -> Response:
    return result_response([await asyncio.to_thread(_encoded, make, *args)], "json")


@functools.lru_cache(maxsize=128)
def _encoded(make: Callable[..., object], *args: str) -> bytes:
    return dump_json(make(*args))


def _all_methods() -> object:
    return {"methods": [methods.describe_method(name) for name in methods.method_names()]}


def _examples() -> object:
    return EXAMPLES


def _example(name: str) -> object:
    if name not in EXAMPLES:
        raise NotFound(f"There is no example {name[:80]!r}. The examples are {', '.join(EXAMPLES)}.")
    return EXAMPLES[name]
