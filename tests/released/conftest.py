"""What a user could write against a released commit, held to the results that it gave.

These tests use only what that commit's docs offer, so they pass on it too. `conf/` holds the first release's
config files as users copied them, and `results.json` the results. To add a result, run the new test on the
released commit with ADMA_RECORD=1.
"""

import json
import os
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

RESULTS = Path(__file__).with_name("results.json")


class Released:
    def __init__(self, test):
        self.test = test

    def same(self, name, value):
        assert value == self._result(name, value)

    def close(self, name, value):
        """Within the rounding of another CPU."""
        numbers = np.ravel(value)
        numbers = numbers.view(float) if np.iscomplexobj(numbers) else numbers.astype(float)
        expected = np.array(self._result(name, [float(f"{number:.9g}") for number in numbers]))
        np.testing.assert_allclose(numbers, expected, rtol=1e-6, atol=1e-9 * np.abs(expected).max())

    def as_good(self, name, value):
        """A search may take another path, and may improve."""
        assert value >= 0.99 * self._result(name, float(f"{value:.6g}"))

    def kept(self, name, names):
        """Files, columns and keys may be added, but not lost."""
        assert set(self._result(name, sorted(names))) - set(names) == set()

    def _result(self, name, value):
        key, results = f"{self.test}: {name}", json.loads(RESULTS.read_text(encoding="utf-8"))
        if key not in results and os.environ.get("ADMA_RECORD"):
            results[key] = value
            lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(results[key])}" for key in sorted(results))
            RESULTS.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
        return results[key]


@pytest.fixture
def released(request):
    return Released(request.node.name.removeprefix("test_"))


@pytest.fixture
def python_m(tmp_path, monkeypatch, capsys):
    """Runs `python -m MODULE ...` in an empty folder, but in this process, and returns its stdout."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(module, *arguments, exit_code=0):
        monkeypatch.setattr(sys, "argv", [module, *map(str, arguments)])
        monkeypatch.delitem(sys.modules, module if "." in module else f"{module}.__main__", raising=False)
        try:
            runpy.run_module(module, run_name="__main__")
            code = 0
        except SystemExit as stop:
            code = stop.code or 0
        stdout, stderr = capsys.readouterr()
        assert code == exit_code, stderr
        return stdout

    yield run
    for plugin in tmp_path.glob("*.py"):
        sys.modules.pop(plugin.stem, None)


@pytest.fixture
def command(python_m):
    return lambda *arguments, **expected: python_m("adma_pipeline", *arguments, **expected)
