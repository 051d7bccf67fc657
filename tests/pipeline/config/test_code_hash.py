import ast
import sys

import pytest

from adma.errors import InputError
from adma_pipeline.config import code_hash as hashing
from adma_pipeline.config.code_hash import code_hash
from adma_pipeline.config.plugin_sources import find_plugin
from tests.pipeline.running import make_job, write

SOURCE = "def f(h, n=1):\n    if n:\n        h = h + 'a'\n    return h\n"


def hash_of(source):
    return code_hash({"mine": source.encode()})


def test_comments_docstrings_and_formatting_change_nothing():
    edited = '"""Mine."""\n\ndef f(h,\n  n = 0x1,):  # why\n\t"""Doc."""\n\tif (n): h = h+"a"\n\treturn h'
    assert hash_of(edited) == hash_of(SOURCE)


def test_any_change_to_the_code_counts():
    edits = [("1", "1.0"), ("1", "True"), ("1", "None"), ("1", "0"), ("'a'", "'a '"), ("'a'", "b'a'")]
    edits += [("'a'", "'a#'"), ("    return", "        return"), ("h, n", "h, *, n"), ("+", "-"), (":", "::")]
    hashes = {hash_of(SOURCE.replace(old, new)) for old, new in edits}
    assert len(hashes | {hash_of(SOURCE)}) == len(edits) + 1


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("def f(*, band): ...", "def f(*, band=None): ..."),
        ("f = lambda *, a, b=None: 0", "f = lambda *, a=None, b: 0"),
        ("x = {**a}", "x = {None: a}"),
        ("match x:\n  case None: f()", "match x:\n  case False: f()"),
        ("x = 1e999", "x = inf"),
        ("x = a[...]", "x = a[Ellipsis]"),
    ],
)
def test_code_that_differs_only_in_what_is_absent_or_false_has_another_hash(one, other):
    assert hash_of(one) != hash_of(other)


@pytest.mark.parametrize(
    ("statement", "reached"),
    [
        ("importlib.import_module('helper')", "helper.py"),
        ("__import__('helper')", "helper.py"),
        ("from kit import *", "kit/part.py"),
        ("import fast", "fast.so"),
    ],
)
def test_a_plug_ins_hash_covers_every_module_that_it_names(tmp_path, statement, reached):
    write(tmp_path / "mine.py", statement)
    write(tmp_path / "kit/__init__.py", "__all__ = ['part']")
    hashes = set()
    for content in ("x = 1", "x = 2"):
        write(tmp_path / reached, content)
        hashes.add(find_plugin("grouper._target_", "mine.deal", [tmp_path]).sha256())
    assert len(hashes) == 2


def test_a_compiled_module_that_is_rebuilt_while_loaded_is_refused(tmp_path, monkeypatch):
    write(tmp_path / "mine.py", "import fast")
    write(tmp_path / "fast.so", "old")
    find_plugin("grouper._target_", "mine.deal", [tmp_path])
    monkeypatch.setitem(sys.modules, "fast", ast)
    write(tmp_path / "fast.so", "new")
    with pytest.raises(InputError, match="Restart Python"):
        find_plugin("grouper._target_", "mine.deal", [tmp_path])


def test_a_module_from_a_folder_that_the_plug_in_puts_on_the_path_counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("lib/tucked_away.py", "")
    write("mine.py", "import sys\nsys.path.insert(0, 'lib')\nimport tucked_away\ndef deal(h, n_groups): ...")
    monkeypatch.setattr(sys, "path", list(sys.path))
    assert "tucked_away" in make_job("grouper._target_=mine.deal").grouper.plugin.modules


def test_large_code_is_parsed_by_the_first_process_alone(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(hashing, "_cache_folders", lambda: [tmp_path / "file/unwritable", tmp_path / "cache"])
    first = hash_of(SOURCE * 400)
    monkeypatch.setattr(hashing, "_known", {})
    with monkeypatch.context() as patch:
        patch.setattr(ast, "parse", pytest.fail)
        assert hash_of(SOURCE * 400) == first
    assert hash_of(SOURCE * 400 + "x = 1") != first
