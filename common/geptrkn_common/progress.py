"""A progress bar on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Report = Callable[[float], None]


@contextmanager
def progress_bar(label: str, show: bool | None = None) -> Iterator[Report]:
    """Yield a function to tell the fraction done. By default the bar shows only on a terminal."""
    if show is None:
        show = sys.stderr is not None and sys.stderr.isatty()
    if not show:
        yield lambda fraction: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (TextColumn(label, markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=console.is_terminal, redirect_stdout=False) as bar:
        # With no total the bar pulses, which suits the wait for a worker or for the compiler.
        task = bar.add_task(label, total=None)
        yield lambda fraction: bar.update(task, completed=fraction, total=1 if fraction else None)
