"""The `geptrkn` command."""


def main() -> None:
    # Spawned workers import this module again, and have no use for Typer.
    from geptrkn_service.cli.commands import app

    app(prog_name="geptrkn")
