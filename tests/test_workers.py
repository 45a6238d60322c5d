"""A Dask cluster on loopback whose scheduler goes away."""

import subprocess
import sys
import threading
import time
from functools import partial

import pytest

from refuel.study.workers import open_pool

distributed = pytest.importorskip("distributed", reason="needs the dask extra")
pytestmark = pytest.mark.slow


@pytest.fixture
def scheduler(tmp_path):
    """A scheduler's process, with its address."""
    file = tmp_path / "scheduler.json"
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", f"--scheduler-file={file}"]
    command += ["--host=127.0.0.1", "--port=0", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    with subprocess.Popen(command) as process:
        try:
            with distributed.Client(scheduler_file=str(file), set_as_default=False) as client:
                address = client.scheduler.address
            yield process, address
        finally:
            process.kill()


@pytest.mark.parametrize("moment", ["sending", "waiting", "waiting for workers"])
def test_a_lost_scheduler_is_named_with_the_cure(scheduler, moment):
    process, address = scheduler

    def calls():
        yield "first", partial(abs, -1)
        if moment == "sending":
            process.kill()
            time.sleep(1)
            yield "second", partial(abs, -2)
        else:
            threading.Timer(0.3 if moment == "waiting" else 2.5, process.kill).start()

    said = f"scheduler at {address} was lost. Start it again"
    with pytest.raises(ConnectionError, match=said), open_pool(None, address) as pool:
        list(pool(calls()))
