"""Who is served: the two tokens, and the names by which the server may be called."""

import ipaddress
import re
import secrets
import socket
from collections.abc import Iterable
from typing import Literal
from urllib.parse import urlsplit

from bitstream.errors import SettingError
from pipelines.addresses import NetworkError

TOKEN_BYTES = 16
HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")
Role = Literal["viewer", "owner"]


def listen(host: str, port: int) -> socket.socket:
    try:
        choices = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
        family, *_, address = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
        return socket.create_server(address[:2], family=family)
    except (socket.gaierror, UnicodeError) as error:
        raise SettingError(f"--host {host!r} is no address or name of this machine") from error
    except OSError as error:
        reason = str(error.strerror).partition(" (while")[0]
        raise NetworkError(
            f"cannot listen on {host}, port {port}: {reason}; try another --host, or --port 0"
        ) from error


class Access:
    def __init__(self, host: str, bound: str, port: int, public_names: Iterable[str] = ()) -> None:
        """`bound` is the IP address that `host` has led to."""
        self._tokens: dict[Role, str] = {
            "viewer": secrets.token_hex(TOKEN_BYTES),
            "owner": secrets.token_hex(TOKEN_BYTES),
        }
        ip, machine = ipaddress.ip_address(bound), socket.gethostname().lower()
        self.is_local = ip.is_loopback
        shown = machine if ip.is_unspecified else host.strip("[]").lower()
        self._site = f"[{shown}]:{port}" if ":" in shown else f"{shown}:{port}"
        self._public_names = set(map(_public_name, public_names))
        self._names = {"localhost", shown, *self._public_names}
        if not self.is_local:
            self._names |= {machine, f"{machine.partition('.')[0]}.local"}

    def address(self, role: Role) -> str:
        return f"http://{self._site}/{self._tokens[role]}/"

    def role_of(self, token: str) -> Role | None:
        given = token.encode(errors="replace")
        for role, known in self._tokens.items():
            if secrets.compare_digest(given, known.encode()):
                return role
        return None

    def refusal(self, host: str, origin: str | None) -> str | None:
        """Why a request with these headers is refused, if it is.

        Another site could point a name of its own at this machine, but not an IP address.
        """
        name = _name_in(host)
        if not (name and (name in self._names or _is_ip_address(name))):
            return "The server does not go by this name. lqv serve --allow-host adds one."
        if origin is None:
            return None
        scheme, _, site = origin.partition("://")
        is_ours = site.lower() == host.lower() or _name_in(site) in self._public_names
        return None if is_ours and scheme in ("http", "https") else "Other sites are not served."


def _name_in(site: str) -> str | None:
    found = HOST.fullmatch(site.lower())
    return found and (found[1] or found[2])


def _public_name(text: str) -> str:
    try:
        name = _name_in(urlsplit(text).netloc if "://" in text else text)
    except ValueError:
        name = None
    if not name:
        raise SettingError(f"--allow-host takes a name such as video.example.org, not {text!r}")
    return name


def _is_ip_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
