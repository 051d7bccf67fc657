import re
import signal
import socket

import psutil
import pytest
import requests

from adma_pipeline.cli import main
from adma_pipeline.tracking import log_run
from tests.pipeline.tracking import stores


@pytest.mark.parametrize("stop", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_the_ui_serves_a_moved_projects_runs_on_loopback_and_stops_cleanly(outputs, tmp_path, stop):
    run = stores.made_up_run(outputs)
    log_run(run, outputs)
    (logged,) = stores.visible_runs(stores.local_client(outputs))
    config = (run.folder / "config.yaml").read_text()
    moved = outputs.absolute().parent.rename(tmp_path / "moved")

    with stores.start_adma(moved, "ui", "--port=0") as ui:
        try:
            url, experiment_id = re.search(
                r"(http://\S+)/#/experiments/(\d+)/runs", ui.stdout.readline()
            ).groups()
            assert experiment_id == logged.info.experiment_id
            assert "MLflow" in requests.get(url).text
            artifact = {"run_id": logged.info.run_id, "path": "config.yaml"}
            assert requests.get(f"{url}/get-artifact", artifact).text == config
            assert requests.get(f"{url}/ajax-api/3.0/mlflow/assistant/config").status_code == 404
            process = psutil.Process(ui.pid)
            assert {connection.laddr.ip for connection in process.net_connections()} == {"127.0.0.1"}
            assert process.children() == []
            ui.send_signal(stop)
            assert ui.communicate(timeout=stores.PATIENCE_SECONDS) == ("", "")
            assert ui.returncode == 0
        finally:
            ui.kill()


def test_a_taken_port_is_refused(outputs, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["ui", f"--port={taken.getsockname()[1]}"]) == 2
    assert "is taken" in capsys.readouterr().err


def test_with_a_server_that_is_down_its_address_is_given_without_the_login(monkeypatch, capsys):
    with socket.socket() as closed:  # bound, so that nothing else can answer there
        closed.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{closed.getsockname()[1]}"
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://lab-user:password@{place}")
        assert main(["ui"]) == 0
    said = capsys.readouterr()
    assert said.out.endswith(f" http://{place}\n")
    assert "cannot be reached" in said.err
