"""`geptrkn methods`."""

import orjson
import typer
from rich.console import Console
from rich.table import Column, Table

from geptrkn.methods import describe_method, method_names
from geptrkn_common.errors import NotFound
from geptrkn_service.cli.messages import report_failure


def print_methods(name: str | None) -> int:
    """Return the exit status."""
    if name is None:
        _print_table()
        return 0
    try:
        typer.echo(orjson.dumps(describe_method(name.lower()), option=orjson.OPT_INDENT_2))
    except NotFound as error:
        return report_failure(error)
    return 0


def _print_table() -> None:
    table = Table(
        Column("name", no_wrap=True),
        Column("stages", justify="right"),
        Column("order", justify="right"),
        "steps",
        "what it is",
        box=None,
        pad_edge=False,
    )
    for method in map(describe_method, method_names()):
        steps = "adaptive" if method["adaptive"] else "fixed"
        table.add_row(
            method["name"], str(method.get("stages", "")), str(method["order"]), steps, method["summary"]
        )
    console = Console(markup=False)
    if not console.is_terminal:
        console.width = 200  # One line a method, for grep.
    console.print(table)
