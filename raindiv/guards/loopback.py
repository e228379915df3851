"""What keeps web pages in the operator's browser from calling raindiv's servers on 127.0.0.1."""

from collections.abc import Collection

OWN_HOSTS = ("127.0.0.1", "localhost", "[::1]")


def is_own_request(host: str, origin: str | None, more_hosts: Collection[str] = ()) -> bool:
    """Whether the Host is this machine, and the Origin, which only browsers send, is too.

    Any other Host may be an outside name that was rebound to 127.0.0.1. Any port will do, for a tunnel.

    >>> is_own_request("localhost:4200", None), is_own_request("127.0.0.1:4200", "http://127.0.0.1:8000")
    (True, False)
    """
    name, _, port = host.rpartition(":")
    name, port = (name, f":{port}") if port.isdecimal() else (host, "")
    origins = [f"http://{own}{port}" for own in OWN_HOSTS]
    origins += [f"{scheme}://{more}{end}" for more in more_hosts for scheme in ("http", "https") for end in ("", port)]
    return name.lower() in (*OWN_HOSTS, *more_hosts) and (origin is None or origin in origins)
