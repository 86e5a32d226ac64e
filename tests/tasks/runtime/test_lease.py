import json
import os
import socket
import time

import pytest

from updip.tasks.runtime.store.lease import BusyError, lease


def test_a_lease_has_one_holder_at_a_time_and_names_it(tmp_path):
    with lease(tmp_path / "lease", "the first"), pytest.raises(BusyError, match="the first on"):
        lease(tmp_path / "lease", "the second").__enter__()
    with lease(tmp_path / "lease", "the second"):
        assert "the second" in (tmp_path / "lease").read_text()


def test_a_dead_holder_on_this_machine_counts_for_nothing(tmp_path):
    (tmp_path / "lease").write_text(json.dumps({"holder": "killed", "host": socket.gethostname()}))
    with lease(tmp_path / "lease", "the next"):
        assert "killed" not in (tmp_path / "lease").read_text()


def test_another_machine_is_waited_for_until_its_file_goes_stale(tmp_path):
    path, awaited = tmp_path / "lease", []
    path.write_text(json.dumps({"holder": "a run", "host": "node 7"}))

    def wait(holder):
        awaited.append(holder)
        os.utime(path, (0, time.time() - 600))

    with lease(path, "the next", wait):
        assert awaited == ["a run on node 7"]
