import asyncio

import httpx
import pytest
from starlette.requests import Request
from starlette.responses import Response

from updip.deployments.server_guards import Patient


@pytest.mark.parametrize(("refusals", "status", "calls"), [(0, 201, 1), (2, 201, 3), (9, 503, 5)])
def test_a_request_that_finds_the_database_locked_is_repeated_with_its_body(refusals, status, calls):
    bodies = []

    async def app(scope, receive, send):
        bodies.append(await Request(scope, receive).body())
        await Response("done", 503 if len(bodies) <= refusals else 201)(scope, receive, send)

    client = httpx.AsyncClient(transport=httpx.ASGITransport(Patient(app)))
    answer = asyncio.new_event_loop().run_until_complete(client.post("http://127.0.0.1/", content=b"run"))
    assert (answer.status_code, answer.text, bodies) == (status, "done", [b"run"] * calls)
