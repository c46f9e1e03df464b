"""The command that opens the browser app."""

import click

from estimate.common.extras import optional


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), help="The port to listen on. Default: any free one.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def app(port: int | None, no_browser: bool) -> None:
    """Assess a stock in the browser, on this computer alone."""
    for library in ("starlette", "python_multipart", "uvicorn"):
        optional(library, "app", "estimate app")
    from estimate.app.server import serve

    serve(port, not no_browser, lambda address: click.echo(f"Open {address} and stop with Ctrl+C."))
