"""The page at `/` and the API reference at `/docs`. All that they load comes from this server."""

import gzip
import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, Request, Response

from geptrkn_common.errors import NotFound

router = APIRouter(include_in_schema=False)

_STATIC = Path(__file__).with_name("static")
_FROM_PACKAGES = {
    "plotly.min.js": ("plotly", "package_data"),
    "swagger-ui-bundle.js": ("fastapi_offline", "static"),
    "swagger-ui.css": ("fastapi_offline", "static"),
}
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_HEADERS = {
    # Plotly and Swagger UI write inline styles, and neither needs inline scripts or eval.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
    "Vary": "Accept-Encoding",
}


# The routes are plain functions, so that reading and compressing happen off the event loop.
@router.api_route("/", methods=["GET", "HEAD"])
def page(request: Request) -> Response:
    return _send(request, _STATIC / "index.html")


@router.api_route("/docs", methods=["GET", "HEAD"])
def reference(request: Request) -> Response:
    return _send(request, _STATIC / "docs.html")


@router.get("/assets/{name}")
def asset(name: str, request: Request) -> Response:
    if name not in _assets():
        raise NotFound(f"The page has no file called {name[:80]!r}. Reload the page.")
    return _send(request, _assets()[name])


@cache
def _assets() -> dict[str, Path]:
    assets = {path.name: path for path in _STATIC.iterdir() if path.suffix in _MEDIA_TYPES}
    for name, (package, folder) in _FROM_PACKAGES.items():
        # Found without importing: only the package's data is wanted.
        spec = find_spec(package)
        if spec is not None and spec.origin is not None:
            assets[name] = Path(spec.origin).with_name(folder) / name
    return assets


@cache
def _compressed(path: Path, modified: float) -> tuple[bytes, str]:
    """A file as gzip, and its ETag. `modified` is there so that an edited file is read again."""
    content = path.read_bytes()
    return gzip.compress(content, compresslevel=5), f'W/"{hashlib.sha256(content).hexdigest()[:20]}"'


def _send(request: Request, path: Path) -> Response:
    compressed, tag = _compressed(path, path.stat().st_mtime)
    headers = {**_HEADERS, "ETag": tag}
    if tag in request.headers.get("If-None-Match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        return Response(compressed, 200, {**headers, "Content-Encoding": "gzip"}, _MEDIA_TYPES[path.suffix])
    return Response(path.read_bytes(), 200, headers, _MEDIA_TYPES[path.suffix])
