from pathlib import Path

import pytest

import adma_pipeline
from adma_pipeline.cli import main
from tests.pipeline.analysis.made_up_runs import store_sweep
from tests.pipeline.tracking.browser import chromium, wait_for

IS_IN_SIGHT = """
const target = document.querySelector(location.hash), top = target.getBoundingClientRect().top;
return target.checkVisibility() && top > -1 && top < innerHeight"""


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_each_link_of_the_contents_opens_its_section():
    store_sweep(Path("outputs"), 1, [{"grouper": "sus", "options": {"alpha": n / 20}} for n in range(1, 14)])
    store_sweep(Path("outputs"), 2, [{"tx_power_dbm": power} for power in (1.0, 2.0, 3.0)], seed=1)
    page = adma_pipeline.load().report(".", y="sum_rate", labels={"sus": "Proposed"})
    with chromium() as window:
        window.get(page.resolve().as_uri())
        links = window.find_elements("css selector", "nav a")
        assert len(links) == 3
        assert "Proposed" in links[1].text
        folded = window.find_elements("css selector", "body > details:has([id])")
        assert [section.get_attribute("open") for section in folded] == [None, None]
        for link in links:
            link.click()
            wait_for(window, IS_IN_SIGHT, bool)
        assert [section.get_attribute("open") for section in folded] == ["true", "true"]


@pytest.mark.slow
def test_after_a_tuning_the_report_leads_with_the_result_on_fresh_drops():
    tiny = ("sweep.n_users=8", "sweep.drops=3", "channel.n_antennas=8", "n_groups=2", "n_jobs=1")
    tuning = adma_pipeline.tune(*tiny, "grouper=sus", "grouper.alpha=0.1,0.5,0.9", check_drops=7)
    assert main(["report", "--y", "sum_rate"]) == 0
    page = Path("outputs/report.html").read_text(encoding="utf-8")
    first_line = page.split('<p class="answer">')[1].splitlines()[0]
    assert "fresh drop" in first_line
    assert first_line in str(tuning)
    assert "sum_rate on 7 fresh drops" in page
