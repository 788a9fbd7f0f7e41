import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Nothing may look for real credentials or reach beyond loopback.
os.environ.update(
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="testing",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
    HEADRACE_COPERNICUS_30_URL="http://127.0.0.1:9/30",
    HEADRACE_COPERNICUS_90_URL="http://127.0.0.1:9/90",
    PROJ_NETWORK="OFF",
)


@pytest.fixture(scope="session", autouse=True)
def _own_folders(tmp_path_factory):
    """Keep tests out of the user's catalog and cache."""
    os.environ["HEADRACE_CATALOG"] = str(tmp_path_factory.mktemp("default-catalog"))
    os.environ["HEADRACE_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def _retry_without_waiting(monkeypatch):
    from headrace_catalog import retries

    for name in ("STORE_WAITS_S", "TASK_WAITS_S"):
        monkeypatch.setattr(retries, name, [0] * len(getattr(retries, name)))


@pytest.fixture(scope="session")
def shared_data():
    """Real data that may not be redistributed. CI must have it."""
    folder = os.environ.get("HEADRACE_DATA")
    if not folder:
        stop = pytest.fail if os.environ.get("HEADRACE_REQUIRE_DATA") else pytest.skip
        stop("HEADRACE_DATA does not name the folder of real test data")
    return Path(folder)


@pytest.fixture(scope="session")
def s3_endpoint():
    """An S3 server on loopback, which fsspec and child processes find through the environment."""
    from moto.server import ThreadedMotoServer
    from s3fs import S3FileSystem

    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    os.environ["AWS_ENDPOINT_URL"] = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    S3FileSystem.clear_instance_cache()
    yield os.environ["AWS_ENDPOINT_URL"]
    server.stop()


@pytest.fixture
def bucket(s3_endpoint):
    """The URL of a new, empty bucket."""
    import uuid

    import boto3

    name = f"test-{uuid.uuid4().hex}"
    boto3.client("s3", endpoint_url=s3_endpoint).create_bucket(Bucket=name)
    return f"s3://{name}"


@pytest.fixture(scope="session")
def studies():
    """The published tables of the four Ethiopian studies."""
    return Path(__file__).parents[1] / "examples" / "data"
