"""A batch on a scheduler that has no workers says so, and waits for one as long as the scheduler lives."""

import pytest
from distributed import LocalCluster

import hybrid_relief as hr
from tests.studies.wine import needs_dask

pytestmark = [needs_dask, pytest.mark.usefixtures("quick_batches")]

BATCH = {"methods": ["hybrid"], "objectives": ["cost"], "runs": 1, "seconds": 600, "reference_seconds": 1}
BATCH |= {"bound_seconds": 0}


@pytest.fixture
def empty_cluster():
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=0, **options) as started:
        yield started


def test_a_batch_warns_of_no_workers_and_goes_on_once_one_comes(empty_cluster, tmp_path):
    options = {"scheduler": empty_cluster.scheduler_address, "out": tmp_path, **BATCH}
    with pytest.warns(hr.InputWarning, match=r"has no workers.* `dask worker tcp://127\.0\.0\.1") as warned:

        def start_worker(*_):
            assert any("has no workers" in str(warning.message) for warning in warned)
            empty_cluster.scale(1)

        runs = hr.compare("shuttle", **options, progress=start_worker)
    assert runs["status"].tolist() == ["ok"]


def test_a_batch_ends_when_its_scheduler_does(empty_cluster, tmp_path):
    options = {"scheduler": empty_cluster.scheduler_address, "out": tmp_path, **BATCH}
    with pytest.raises(hr.InputError, match="the cluster failed"):
        hr.compare("shuttle", **options, progress=lambda *_: empty_cluster.close())
