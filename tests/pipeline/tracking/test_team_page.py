import os
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.pipeline.tracking.stores import free_port
from tests.pipeline.tracking.team_page import blocks_by_heading, share_runs, terminal


@pytest.mark.slow
def test_two_members_follow_the_team_page(tmp_path):
    environment = os.environ | {
        "HOME": str(tmp_path),
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
    }
    for member in ("first", "second"):
        (tmp_path / member).mkdir()
    port = free_port()
    with (
        terminal(tmp_path, environment) as server,
        terminal(tmp_path / "first", environment) as first,
        terminal(tmp_path / "second", environment) as second,
    ):
        published, _, repeated = share_runs(blocks_by_heading(port), port, server, first, second)
    assert "0 logged, 2 already there" in published
    assert "identical: aseg" in repeated
    assert set(pd.read_csv(tmp_path / "second/outputs/tables/summary.csv")["grouper"]) == {
        "aseg",
        "greedy",
        "sus",
    }
    assert (tmp_path / "second/outputs/report.html").is_file()
