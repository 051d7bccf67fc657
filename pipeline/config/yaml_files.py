"""Reads a config file, however an editor saved it."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf

from adma.errors import AdmaWarning, InputError

SUFFIXES = (".yaml", ".yml")
_INDENTATION = re.compile(r"^[ \t]+(?=[^\s#])", re.MULTILINE)
# A no-break space comes with text that was copied from a web page.
_NO_BREAK_SPACES = re.compile(r"(?:^|(?<=[:,-]))[ \xa0]+|[ \xa0]+(?=#|$)", re.MULTILINE)


def config_file(folder: str | Path, name: str) -> Path:
    """The file of the config `name`, with either suffix. It may not exist."""
    stem = re.sub(r"\.ya?ml$", "", name)
    files = [Path(folder, stem + suffix) for suffix in SUFFIXES]
    typed = [file for file in files if file == Path(folder, name)]
    return next((file for file in [*typed, *files] if file.is_file()), files[0])


def read_config(file: Path) -> tuple[Any, str | None]:
    """The file's content, and the package that its `# @package` line names."""
    text = re.sub(r"\r\n?", "\n", _decoded(file))
    text = _NO_BREAK_SPACES.sub(lambda spaces: " " * len(spaces[0]), text)
    try:
        return _parsed(text, file), _package(text)
    except yaml.YAMLError:
        if "\t" not in text:
            raise
    _check_indentation(text, file)
    return _parsed(text.replace("\t", "  "), file), _package(text)


def _decoded(file: Path) -> str:
    data = file.read_bytes()
    if data.isascii() and b"\0" not in data:  # spares most commands the import below
        return data.decode()
    from adma.io.containers.text_encoding import decode

    try:
        text, code_page = decode(data, None)
    except InputError:
        raise InputError(f"{file} is damaged, or is not text. Save it as UTF-8.") from None
    if code_page and not re.sub(r"(?m)(^|\s)#.*", "", text).isascii():
        message = f"{file} is not UTF-8, and is read as {code_page}. If a name looks wrong, save it as UTF-8."
        warnings.warn(message, AdmaWarning, stacklevel=1)
    return text


def _parsed(text: str, file: Path) -> Any:
    stream = io.StringIO(text)
    stream.name = str(file)  # for YAML's errors
    try:
        config = OmegaConf.load(stream)
    except OSError:  # OmegaConf's answer to a lone number
        config = None
    if config is None or (isinstance(yaml.compose(text, yaml.SafeLoader), yaml.ScalarNode) and config):
        raise InputError(f"{file} holds no settings. Write each as `key: value`, with that space.")
    return config


def _check_indentation(text: str, file: Path) -> None:
    """Tabs alone have one meaning. Beside spaces, the meaning depends on how wide the editor showed them."""
    indents = list(_INDENTATION.finditer(text))
    with_tabs = [indent for indent in indents if "\t" in indent[0]]
    if with_tabs and any(" " in indent[0] for indent in indents):
        line = text.count("\n", 0, with_tabs[0].start()) + 1
        raise InputError(f"{file} is indented with both spaces and tabs, as in line {line}. Use only spaces.")


def _package(text: str) -> str | None:
    """From any line before the first setting. Hydra itself stops at `---`, or at an ordinary comment."""
    for line in map(str.strip, text.split("\n")):
        if header := re.match(r"(?:---\s+)?#+\s*@package\b:?\s*([^\s#]+)", line):
            return header[1]
        if line and not line.startswith(("#", "---", "%")):
            break
    return None
