"""What stands between the network and Prefect's server, as ASGI applications."""

import asyncio
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

_CONTENT_POLICY = b"default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'"
_PAUSES_SECONDS = (0.05, 0.2, 0.5, 1.0)


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Guard:
    """Keeps the UI from loading anything from the internet, and other sites from calling the API.

    Without a password, any site open in the user's browser could call it, and through it run commands.
    """

    def __init__(self, app: Any, has_password: bool) -> None:
        self._app = app
        self._has_password = has_password

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        from starlette.responses import PlainTextResponse

        async def send_with_policy(message: Any) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), (b"content-security-policy", _CONTENT_POLICY)]
            await send(message)

        headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope.get("headers", ())}
        host = headers.get("host", "localhost")
        is_own_host = is_loopback(urlsplit(f"//{host}").hostname or "")
        is_own_page = headers.get("origin") in (None, f"http://{host}")
        app = self._app
        if not (self._has_password or (is_own_host and is_own_page)):
            app = PlainTextResponse("Without a password, only its own pages may call this server.", 403)
        await app(scope, receive, send_with_policy)


class Patient:
    """Repeats a request that found SQLite locked. Prefect's clients do so themselves, but its UI shows an error."""

    def __init__(self, app: Any) -> None:
        self._app = app

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        received: list[Any] = []
        for pause in _PAUSES_SECONDS if scope["type"] == "http" else ():
            attempt = _Attempt(received, receive, send)
            try:
                await self._app(dict(scope), attempt.receive, attempt.send)
            except Exception:
                if not attempt.was_refused:
                    raise
            if not attempt.was_refused:
                return
            await asyncio.sleep(pause)
        await self._app(scope, _Attempt(received, receive, send).receive if received else receive, send)


class _Attempt:
    """Replays what earlier attempts received, and holds back the answer Service Unavailable."""

    def __init__(self, received: list[Any], receive: Any, send: Any) -> None:
        self._received = received
        self._receive = receive
        self._send = send
        self._count = 0
        self.was_refused = False

    async def receive(self) -> Any:
        if self._count == len(self._received):
            self._received.append(await self._receive())
        self._count += 1
        return self._received[self._count - 1]

    async def send(self, message: Any) -> None:
        self.was_refused |= message.get("status") == 503
        if not self.was_refused:
            await self._send(message)
