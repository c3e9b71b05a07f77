import pytest

from orrl import cluster


@pytest.fixture(scope="module")
def shared_ray():
    with cluster.ray_session(cpus=4):
        yield
