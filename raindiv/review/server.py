"""The page's server. It listens on 127.0.0.1, and answers only requests that carry its token and come from its page."""

import secrets
import socket
import webbrowser
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import asdict
from importlib.resources import files as package_files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import uvicorn
from fastapi import APIRouter, FastAPI, HTTPException, Request, Response
from fastapi.responses import FileResponse, JSONResponse, PlainTextResponse
from pydantic import BaseModel, Field

from raindiv.beacon.flags import Mark, MarkKind
from raindiv.guards.loopback import is_own_request
from raindiv.messages.errors import RaindivError
from raindiv.quantities.arrays import DAY_S
from raindiv.review import view
from raindiv.review.desk import Desk
from raindiv.review.marks_file import EditedMeanwhileError

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; style-src 'self' 'unsafe-inline'; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_LONGEST_MARK_S = 366 * DAY_S

Second = Annotated[int, Field(ge=0, le=4_000_000_000)]


class NewMark(BaseModel):
    """A decision as the page sends it. `version` is that of the marks which it was showing."""

    links: Annotated[list[str], Field(min_length=1)]
    start_s: Second
    end_s: Second
    kind: MarkKind
    note: Annotated[str, Field(max_length=1000)] = ""
    version: str


def review(config: Path, port: int, browser: bool, say: Callable[[str], None]) -> None:
    """Print the page's address, and serve it until interrupted."""
    desk = Desk(config)
    token = secrets.token_urlsafe(24)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError:
        raise RaindivError(f"port {port} is in use; choose another with --port, or leave that out") from None
    with listener, suppress(KeyboardInterrupt), TemporaryDirectory(prefix="raindiv-review-") as private:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/{token}/"
        print(address, flush=True)
        say("Anyone with this address can change the marks. Ctrl-C stops the page; each decision is saved at once.")
        if browser:
            webbrowser.open(_page_that_leads_to(address, Path(private)).as_uri())
        settings = uvicorn.Config(application(desk, token), log_level="error", timeout_graceful_shutdown=2)
        uvicorn.Server(settings).run([listener])


def _page_that_leads_to(address: str, private_folder: Path) -> Path:
    """Every user of a machine can read a browser's command line, so the token must not stand there."""
    page = private_folder / "review.html"
    page.write_text(
        f'<!doctype html><meta http-equiv="refresh" content="0;url={address}"><a href="{address}">Review</a>'
    )
    return page


def application(desk: Desk, token: str) -> FastAPI:
    """The page and its API under `/<token>/`, behind a guard that refuses every other request."""
    app = FastAPI(openapi_url=None)

    @app.middleware("http")
    async def guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        given, _, _ = request.scope["path"].lstrip("/").partition("/")  # the token leads the path
        is_own = is_own_request(request.headers.get("host", ""), request.headers.get("origin"))
        if is_own and secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            response = await answer(request)
        else:
            response = PlainTextResponse("Open the address that `raindiv review` printed.", 403)
        response.headers.update(_HEADERS)
        return response

    def refuse(_: Request, error: Exception) -> Response:
        return JSONResponse({"detail": str(error)}, 409 if isinstance(error, EditedMeanwhileError) else 400)

    for fault in (RaindivError, OSError):
        app.add_exception_handler(fault, refuse)
    app.include_router(_routes(desk), prefix=f"/{token}")
    return app


def _routes(desk: Desk) -> APIRouter:
    routes = APIRouter()
    static = {path.name: path for path in Path(__file__).with_name("static").iterdir()}
    static["plotly.js"] = Path(str(package_files("plotly") / "package_data" / "plotly.min.js"))

    def check(links: list[str], start_s: int, end_s: int, longest_s: float) -> None:
        if not set(links) <= desk.campaign.beacons.keys():
            raise RaindivError("The campaign has no such beacon.")
        if not 0 < end_s - start_s <= longest_s:
            raise RaindivError(f"The period must end after it starts, and last {longest_s // DAY_S} days at most.")

    @routes.get("/api/state")
    def state() -> JSONResponse:
        return JSONResponse(desk.state())

    @routes.get("/api/view")
    def series(link: str, start_s: Second, end_s: Second) -> JSONResponse:
        check([link], start_s, end_s, view.LONGEST_S)
        return JSONResponse(view.view_of(desk.campaign, desk.results().tables["episodes"], link, start_s, end_s))

    @routes.post("/api/marks")
    def add(new: NewMark) -> dict[str, Any]:
        check(new.links, new.start_s, new.end_s, _LONGEST_MARK_S)
        desk.marks.add(new.links, Mark(new.start_s, new.end_s, new.kind), new.note, new.version)
        return {}

    @routes.post("/api/undo")
    def undo() -> dict[str, Any]:
        decision = desk.marks.undo()
        return {"link": decision.link, **asdict(decision.mark)}

    @routes.api_route("/api/apply", methods=["GET", "POST"])
    def apply(request: Request) -> dict[str, Any]:
        if request.method == "POST":
            desk.apply()
        return asdict(desk.application) if desk.application else {"state": "idle"}

    @routes.get("/")
    @routes.get("/{name}")
    def file(name: str = "index.html") -> FileResponse:
        path = desk.report if name == "report.html" else static.get(name)
        if path is None or not path.is_file():
            raise HTTPException(404)
        return FileResponse(path, media_type=_TYPES[path.suffix])

    return routes
