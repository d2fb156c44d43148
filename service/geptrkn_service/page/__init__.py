"""The page at `/` and the API reference at `/docs`."""

from fastapi import APIRouter

router = APIRouter(include_in_schema=False)
