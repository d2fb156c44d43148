"""Finds the folder for jobs and opens the store there."""

import logging
import sqlite3

import platformdirs

from geptrkn_service.jobs.store import JobStore, StoreInUse
from geptrkn_service.settings import CannotServe, Settings

log = logging.getLogger("geptrkn.jobs")


def open_store(settings: Settings, port: int) -> JobStore | None:
    """A folder that was asked for must work. Trouble with the default one stops nobody from solving."""
    folder = (settings.data_dir or platformdirs.user_data_path("geptrkn", appauthor=False)).expanduser()
    try:
        try:
            return JobStore(folder, settings)
        except StoreInUse:
            if settings.data_dir is not None:
                raise
            log.warning("Another server keeps its jobs in %s, so this one has a folder inside it", folder)
            folder /= f"port-{port}"
            return JobStore(folder, settings)
    except StoreInUse:
        raise CannotServe(f"Another server keeps its jobs in {folder}. Choose another --data-dir.") from None
    except (OSError, sqlite3.Error) as error:
        trouble = f"Jobs cannot be kept in {folder} ({error}). Give a writable folder as --data-dir."
        if settings.data_dir is not None:
            raise CannotServe(trouble) from None
        log.warning("%s Until then, jobs are refused.", trouble)
        return None
