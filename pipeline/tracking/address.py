"""Which store is configured, with its credentials kept apart from all that is shown or logged."""

import base64
import configparser
import getpass
import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote

DATABASE_NAME = "mlflow.db"
_SQLITE = "sqlite:///"
# The login ends at the last `@`: people paste passwords with an unescaped `@`, `/` or `#`.
_URI = re.compile(
    r"(?P<scheme>[A-Za-z][\w+.-]*://)?(?:(?P<login>.*)@)?(?P<place>[^?#]*)(?P<query>.*)", re.DOTALL
)


@dataclass(frozen=True)
class Address:
    shown: str
    database: Path | None = None
    uri: str = field(default="", repr=False)
    login: tuple[str, str] | None = field(default=None, repr=False)
    secrets: tuple[str, ...] = field(default=(), repr=False)

    @property
    def is_server(self) -> bool:
        return self.uri.startswith(("http://", "https://"))

    @property
    def user(self) -> str:
        """The name of the server login, or else of the account on this machine."""
        return self.login[0] if self.login else account_name()

    def redact(self, text: str) -> str:
        text = re.sub(r"(?<=://)\S*@", "", text)
        for secret in sorted(self.secrets, key=len, reverse=True):
            text = text.replace(secret, "***")
        return text


def account_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def local_address(outputs: Path) -> Address:
    database = outputs / DATABASE_NAME
    return Address(str(database), database.absolute())


def configured_address(outputs: Path) -> Address:
    """`MLFLOW_TRACKING_URI` if it is set, else the database in `outputs`."""
    uri = os.environ.get("MLFLOW_TRACKING_URI", "").strip()
    if not uri:
        return local_address(outputs)
    if uri.startswith(_SQLITE):
        path = unquote(uri.removeprefix(_SQLITE).partition("?")[0])
        return Address(path, Path(path).absolute())

    parts = _URI.fullmatch(uri)
    assert parts is not None  # every part is optional
    scheme = (parts["scheme"] or "").lower()
    shown = scheme + parts["place"].rstrip("/")
    name, _, password = (parts["login"] or "").partition(":")
    secrets = [password or name]  # a lone name is a token
    secrets += re.findall(r"(?i)(?:pass|pwd|token|secret|key|connect)\w*=([^&]+)", parts["query"])
    secrets += [os.environ.get(f"MLFLOW_TRACKING_{kind}", "") for kind in ("PASSWORD", "TOKEN")]
    login = None
    if scheme in ("http://", "https://"):
        # MLflow repeats its URI in errors and artifact addresses, so it gets the login by another way.
        uri = shown
        login = (unquote(name), unquote(password)) if password else _saved_login()
    if login:
        secrets += [login[1], base64.b64encode(":".join(login).encode(errors="replace")).decode()]
    forms = {form for s in secrets if s for form in (s, unquote(s), quote(s, safe="", errors="replace"))}
    return Address(shown, uri=uri, login=login, secrets=tuple(forms))


def _saved_login() -> tuple[str, str] | None:
    """The login where MLflow looks for it: in the environment, then in `~/.mlflow/credentials`."""
    saved = configparser.ConfigParser(interpolation=None)
    with suppress(configparser.Error, UnicodeError):  # their messages would quote the file
        saved.read(os.path.expanduser("~/.mlflow/credentials"))
    name, password = (
        os.environ.get(key) or saved.get("mlflow", key, fallback="")
        for key in ("MLFLOW_TRACKING_USERNAME", "MLFLOW_TRACKING_PASSWORD")
    )
    return (name, password) if name and password else None
