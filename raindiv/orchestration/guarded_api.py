"""Prefect's server behind a check of each request's Host and Origin, for which Prefect has no setting.

python -m raindiv.orchestration.guarded_api PORT full|bare [HOST...]
"""

import sys
from typing import Any

import uvicorn
from fastapi.responses import PlainTextResponse
from prefect.server.api.server import create_app

from raindiv.guards.loopback import is_own_request


def main(port: str, extent: str, *more_hosts: str) -> None:
    """Serve on 127.0.0.1 until stopped. A "bare" server runs none of Prefect's services, such as its scheduler."""
    prefect = create_app(final=True, webserver_only=extent == "bare")

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        headers = {name: value.decode("latin-1") for name, value in scope.get("headers", ())}
        if scope["type"] == "lifespan" or is_own_request(headers.get(b"host", ""), headers.get(b"origin"), more_hosts):
            await prefect(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            refusal = "This server answers only for 127.0.0.1, and for names given to `raindiv serve --allow-host`."
            await PlainTextResponse(refusal, 403)(scope, receive, send)

    uvicorn.run(guarded, host="127.0.0.1", port=int(port), log_level="warning")


if __name__ == "__main__":
    main(*sys.argv[1:])
