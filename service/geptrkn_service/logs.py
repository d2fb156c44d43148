"""Logs on standard error: a JSON object a line, or plain text on a terminal."""

import contextlib
import json
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
_MOST_WAITING = 10_000
_GATHER_SECONDS = 0.02


class _BackgroundHandler(logging.Handler):
    """Formats and writes in a thread, so a log that nobody reads loses lines and stops no request."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json
        self._records: queue.SimpleQueue[logging.LogRecord | None] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._write, name="log", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        if record.name.startswith(("geptrkn.http", "uvicorn")):
            record.request_id = request_id.get()
        if self._records.qsize() < _MOST_WAITING:
            self._records.put(record)

    def finish(self) -> None:
        self._records.put(None)
        self._writer.join(timeout=1)

    def format(self, record: logging.LogRecord) -> str:
        extras = {
            key: value for key, value in vars(record).items() if key not in _STANDARD and value is not None
        }
        if record.exc_info:
            extras["traceback"] = logging.Formatter().formatException(record.exc_info)
        moment = datetime.fromtimestamp(record.created, UTC)
        if self._as_json:
            basics = {
                "time": moment.isoformat(timespec="milliseconds"),
                "level": record.levelname.lower(),
                "logger": record.name,
                "message": record.getMessage(),
            }
            return json.dumps(basics | extras, default=str)
        trace = extras.pop("traceback", "")
        details = " ".join(f"{key}={value!r}" for key, value in extras.items())
        line = f"{moment.astimezone():%H:%M:%S} {record.levelname:7} {record.getMessage()} {details}"
        return f"{line.rstrip()}\n{trace}".rstrip()

    def _write(self) -> None:
        records: list[logging.LogRecord | None] = []
        while None not in records:
            records = [self._records.get()]
            time.sleep(_GATHER_SECONDS)  # One wake-up for many lines leaves the GIL to the event loop.
            records += [self._records.get() for _ in range(self._records.qsize())]
            for record in filter(None, records):
                # Not through sys.stderr, whose lock a blocked write would hold while Python exits.
                with contextlib.suppress(Exception):
                    os.write(2, self.format(record).encode(errors="backslashreplace") + b"\n")


@contextlib.contextmanager
def logging_to_stderr(level: str, log_format: str) -> Iterator[None]:
    handler = _BackgroundHandler(log_format == "json" or (log_format == "auto" and not sys.stderr.isatty()))
    logging.getLogger().addHandler(handler)
    logging.getLogger("geptrkn").setLevel(level.upper())
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        handler.finish()
