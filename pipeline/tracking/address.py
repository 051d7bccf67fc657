"""Which store is configured, with its credentials kept apart from all that is shown or logged."""

import base64
import configparser
import getpass
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote

DATABASE_NAME = "mlflow.db"
_SQLITE = "sqlite:///"
# The login ends at the last `@`: people paste passwords with an unescaped `@`, `/` or `#`.
_URI = re.compile(
    r"(?P<scheme>[A-Za-z][\w+.-]*://)?(?:(?P<login>.*)@)?(?P<place>[^?#]*)(?P<query>.*)", re.DOTALL
)
# But an `@` in the query of an address with a path, as in `/db?password=a@b`, ends no login.
_URI_WITH_QUERY = re.compile(
    r"""(?P<scheme>[A-Za-z][\w+.-]*://) (?:(?P<login>[^/]*)@)?
        (?P<place>[^@:/?#]*(?::\d+)?/[^@?#]*) (?P<query>\?\w+=.*)""",
    re.DOTALL | re.VERBOSE,
)
_LOGIN_KEYS = ("MLFLOW_TRACKING_USERNAME", "MLFLOW_TRACKING_PASSWORD")
_UNREADABLE_CREDENTIALS = (
    "MLflow cannot read ~/.mlflow/credentials. It needs a line [mlflow], and then the lines "
    "mlflow_tracking_username = NAME and mlflow_tracking_password = PASSWORD, with each % written as %%."
)


@dataclass(frozen=True)
class Address:
    """Where an MLflow store is, and how to log in to it.

    Attributes:
        shown: the address without credentials, for messages.
        database: the file, if the store is a SQLite database.
        uri: the address for MLflow's client, if it is not.
        secrets: every form of a password or token that `redact` must hide.
    """

    shown: str
    database: Path | None = None
    uri: str = field(default="", repr=False)
    login: tuple[str, str] | None = field(default=None, repr=False)
    secrets: tuple[str, ...] = field(default=(), repr=False)
    is_login_from_uri: bool = False
    fault: str = ""  # why the store cannot be opened
    is_own: bool = False  # the default store, which the user did not name

    @property
    def is_server(self) -> bool:
        return self.uri.startswith(("http://", "https://"))

    @property
    def user(self) -> str:
        """The name of the server login, or else of the account on this machine."""
        return self.login[0] if self.login else account_name()

    def redact(self, text: str) -> str:
        for secret in sorted(self.secrets, key=len, reverse=True):
            text = text.replace(secret, "***")
        return re.sub(r"(?<=://)\S*@", "", text)


def account_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):  # a container's user may have no name, and Windows has no `pwd`
        return "unknown"


def local_address(outputs: Path) -> Address:
    database = outputs / DATABASE_NAME
    return Address(str(database), database.absolute(), is_own=True)


def configured_address(outputs: Path) -> Address:
    """`MLFLOW_TRACKING_URI` if it is set, else the database in `outputs`."""
    uri = os.environ.get("MLFLOW_TRACKING_URI", "").strip()
    if not uri:
        return local_address(outputs)
    if uri.startswith(_SQLITE):
        path = unquote(uri.removeprefix(_SQLITE).partition("?")[0])
        return Address(path, Path(path).absolute())

    parts = _URI_WITH_QUERY.fullmatch(uri) or _URI.fullmatch(uri)
    assert parts is not None  # every part is optional
    scheme = (parts["scheme"] or "").lower()
    shown = scheme + parts["place"].rstrip("/")
    name, _, password = (parts["login"] or "").partition(":")
    secrets = [password or name]  # a lone name is a token
    secrets += re.findall(r"(?i)(?:pass|pwd|token|secret|key|connect)\w*=([^&]+)", parts["query"])
    secrets += [os.environ.get(f"MLFLOW_TRACKING_{kind}", "") for kind in ("PASSWORD", "TOKEN")]
    login, fault = None, ""
    if scheme in ("http://", "https://"):
        # MLflow repeats its URI in errors and artifact addresses, so the login is passed separately.
        uri = shown
        try:
            saved = _saved_login()
        except (configparser.Error, UnicodeError):  # MLflow would fail alike, and quote the file
            saved, fault = ["", ""], _UNREADABLE_CREDENTIALS
        user, word = (os.environ.get(key) or value for key, value in zip(_LOGIN_KEYS, saved, strict=True))
        login = (unquote(name), unquote(password)) if password else (user, word) if user and word else None
        secrets.append(saved[1])
    elif password:  # a driver would take what follows an `@` for the host, and quote it
        uri = f"{scheme}{name}:{_escaped(unquote(password))}@{parts['place']}{parts['query']}"
    if login:
        secrets += [login[1], base64.b64encode(":".join(login).encode(errors="replace")).decode()]
    forms = {form for s in secrets for form in (s, s.strip(), repr(s)[1:-1], unquote(s), _escaped(s)) if form}
    return Address(shown, None, uri, login, tuple(sorted(forms)), bool(password), fault)


def _escaped(text: str) -> str:
    return quote(text, safe="", errors="replace")


def _saved_login() -> list[str]:
    """The name and password in `~/.mlflow/credentials`, read as MLflow reads them: `%%` is `%`."""
    saved = configparser.ConfigParser()
    saved.read(os.path.expanduser("~/.mlflow/credentials"))
    return [saved.get("mlflow", key, fallback="") for key in _LOGIN_KEYS]
