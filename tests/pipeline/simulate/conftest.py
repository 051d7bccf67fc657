import pytest

from tests.pipeline.running import write_probe


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_probe()
