"""The routes. They take the raw request, so their schema is written apart, in `web.openapi`."""
