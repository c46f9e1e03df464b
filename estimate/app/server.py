"""The local server: its addresses, and starting it."""

import socket
import threading
import webbrowser
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from estimate.app import page
from estimate.app.downloads import named_for
from estimate.app.guard import HOST, guarded
from estimate.app.tabs import Tabs
from estimate.common.errors import InputError
from estimate.inference import ENSEMBLE, LEAST_SQUARES, warming


def _tabs(request: Request) -> Tabs:
    return request.app.state.tabs


async def _new_tab(request: Request) -> Response:
    return RedirectResponse(f"/tab/{_tabs(request).new_token()}/", 303)


async def _page(request: Request) -> Response:
    return HTMLResponse(page.page(_tabs(request).to_show(request.path_params["token"])))


async def _content(request: Request) -> Response:
    """Send the page's content, unless the browser has it already."""
    content = page.content(_tabs(request).to_show(request.path_params["token"]))
    mark = page.digest(content)
    if request.query_params.get("has") == mark:
        return Response(status_code=204)
    return HTMLResponse(content, headers={"x-mark": mark})


async def _act(request: Request) -> Response:
    """Take one action, and send the content that follows."""
    async with request.form() as form:
        uploads = [
            (file.filename or "", await file.read())
            for file in form.getlist("files")
            if isinstance(file, UploadFile)
        ]
        action = str(form.get("action", ""))
        name = str(form.get("name", ""))
        values = list(map(str, form.getlist("value")))
    tab = _tabs(request).to_change(request.path_params["token"])
    await run_in_threadpool(tab.act, action, name, values, uploads)
    return await _content(request)


async def _download(request: Request) -> Response:
    run = _tabs(request).to_show(request.path_params["token"]).run
    name = request.path_params["name"]
    if not (
        run.result and run.downloads and name in run.downloads and request.path_params["run"] == run.mark
    ):
        return PlainTextResponse("The answers have changed since. Go back, and make the reports again.", 404)
    stock = f"{run.result.assessment.fit.data.name} {run.state.answers.get('sheet', '')}"
    return FileResponse(run.downloads[name], filename=named_for(stock, name))


@asynccontextmanager
async def _with_tabs(app: Starlette) -> AsyncIterator[None]:
    app.state.tabs = Tabs()
    yield
    app.state.tabs.close()


def application() -> Starlette:
    routes = [
        Route("/", _new_tab),
        Route("/page.css", lambda _: Response(page.style(), media_type="text/css")),
        Route("/page.js", lambda _: Response(page.script(), media_type="text/javascript")),
        Route("/tab/{token}/", _page),
        Route("/tab/{token}/content", _content),
        Route("/tab/{token}/content", _act, methods=["POST"]),
        Route("/tab/{token}/download/{run}/{name}", _download),
    ]
    return Starlette(routes=routes, lifespan=_with_tabs)


def serve(port: int | None, browser: bool, announce: Callable[[str], None]) -> None:
    """Serve the app on this computer until it is stopped. `announce` is given its address."""
    try:
        listener = socket.create_server((HOST, port or 0))
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port}: {error.strerror}. Give another --port, or none."
        ) from None
    with listener:
        port = int(listener.getsockname()[1])
        for method in (ENSEMBLE, LEAST_SQUARES):
            warming.start(method)
        address = f"http://{HOST}:{port}/"
        announce(address)
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        config = uvicorn.Config(
            guarded(application(), port),
            log_level="warning",
            interface="asgi3",
            ws="none",
            timeout_graceful_shutdown=2,
        )
        uvicorn.Server(config).run([listener])
