"""The commands and their options. Each imports what it needs when it runs, so that all start quickly."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def geptrkn() -> None:
    """Solve initial value problems for ordinary differential equations."""


@app.command()
def serve(
    host: Annotated[str | None, typer.Option(help="Address to listen on.", show_default="127.0.0.1")] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, show_default="8000")] = None,
    workers: Annotated[int | None, typer.Option(min=1, show_default="the usable cores")] = None,
    data_dir: Annotated[Path | None, typer.Option(help="Folder for jobs.")] = None,
) -> None:
    """Run the service."""
    from geptrkn_service.server import serve

    serve(host=host, port=port, workers=workers, data_dir=data_dir)
