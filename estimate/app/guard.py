"""Keeping the server to its own name and its own pages."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from estimate.data import limits

HOST = "127.0.0.1"
_POLICY = "default-src 'self'; img-src data:; frame-ancestors 'none'; form-action 'self'"
_HEADERS = {
    "content-security-policy": _POLICY,
    "cache-control": "no-store",  # so that Back asks for the present state
    "x-content-type-options": "nosniff",
}


def guarded(app: ASGIApp, port: int) -> ASGIApp:
    """Wrap the app. A check of the host stops DNS rebinding, and one of the origin other sites' scripts."""
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}

    def refusal(headers: Headers) -> PlainTextResponse | None:
        own = f"http://{headers.get('host')}"
        if headers.get("host") not in hosts or headers.get("origin", own) != own:
            return PlainTextResponse("This page answers only at its own address.", 403)
        if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > limits.FILE_BYTES:
            return PlainTextResponse(f"The limit for an upload is {limits.FILE_BYTES / 1e6:.0f} MB.", 413)
        return None

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refused = refusal(Headers(scope=scope)) if scope["type"] == "http" else None
        await (refused or app)(scope, receive, send_with_headers)

    return answer
