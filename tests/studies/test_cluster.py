"""A batch on a scheduler that has no workers says so, and does not wait for ever."""

import pytest
from distributed import LocalCluster

import hybrid_relief as hr
from hybrid_relief.studies.batch import cluster

BATCH = {"methods": ["hybrid"], "objectives": ["cost"], "runs": 1, "seconds": 600, "reference_seconds": 1}


@pytest.fixture
def empty_cluster():
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=0, **options) as started:
        yield started


def test_a_batch_gives_up_without_workers_and_goes_on_once_one_comes(empty_cluster, tmp_path, monkeypatch):
    options = {"scheduler": empty_cluster.scheduler_address, "out": tmp_path, **BATCH}
    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 0)
    with (
        pytest.warns(hr.InputWarning, match="The scheduler has no workers"),
        pytest.raises(hr.InputError, match=r"had no workers .* `dask worker tcp://127\.0\.0\.1"),
    ):
        hr.compare("shuttle", **options)
    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 600)
    runs = hr.compare("shuttle", **options, progress=lambda *_: empty_cluster.scale(1))
    assert runs["status"].tolist() == ["ok"]


def test_a_batch_ends_when_its_scheduler_does(empty_cluster, tmp_path):
    options = {"scheduler": empty_cluster.scheduler_address, "out": tmp_path, **BATCH}
    with pytest.raises(hr.InputError, match="the cluster failed"):
        hr.compare("shuttle", **options, progress=lambda *_: empty_cluster.close())
