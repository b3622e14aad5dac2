"""MinIO and Spark with two executors, on loopback. They need `minio` and Java on the path."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
import uuid
from contextlib import closing

import pytest

KEY, SECRET = "tersedb-test-key", "tersedb-test-secret"


def free_port():
    with closing(socket.create_server(("127.0.0.1", 0))) as server:
        return server.getsockname()[1]


@pytest.fixture(scope="package")
def minio(tmp_path_factory):
    """The server's port. With its keys in the environment, no client asks a metadata service."""
    if not shutil.which("minio"):
        pytest.skip("minio is not on the path")
    folder, port = tmp_path_factory.mktemp("minio"), free_port()
    (folder / "data/graphs").mkdir(parents=True)
    own = {"MINIO_ROOT_USER": KEY, "MINIO_ROOT_PASSWORD": SECRET}
    quiet = {"MINIO_BROWSER": "off", "MINIO_UPDATE": "off"}
    command = ["minio", "server", "--quiet", "--address", f"127.0.0.1:{port}", folder / "data"]
    server = subprocess.Popen(command, env=os.environ | own | quiet | {"HOME": str(folder)})
    try:
        with pytest.MonkeyPatch.context() as patch:
            for name in [name for name in os.environ if name.startswith("AWS_")]:
                patch.delenv(name)
            patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{port}")
            patch.setenv("AWS_ACCESS_KEY_ID", KEY)
            patch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
            patch.setenv("AWS_REGION", "us-east-1")
            patch.setenv("AWS_METADATA_ENDPOINT", f"http://127.0.0.1:{port}")
            patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
            wait_for(f"http://127.0.0.1:{port}/minio/health/cluster", server)
            yield port
    finally:
        server.kill()
        server.wait()


def wait_for(url, server):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(600):
        try:
            return opener.open(url).close()
        except OSError:
            assert server.poll() is None, "MinIO has ended"
            time.sleep(0.1)
    pytest.fail("MinIO did not start")


@pytest.fixture
def url(minio):
    return f"s3://graphs/{uuid.uuid4()}"


@pytest.fixture
def bucket(minio, url):
    """The files under `url`, through another client than ours."""
    from pyarrow import fs

    endpoint = f"http://127.0.0.1:{minio}"
    s3 = fs.S3FileSystem(
        access_key=KEY, secret_key=SECRET, region="us-east-1", endpoint_override=endpoint
    )
    return fs.SubTreeFileSystem(url.removeprefix("s3://"), s3)


@pytest.fixture(scope="package")
def spark(minio, tmp_path_factory):
    if not shutil.which("java"):
        pytest.skip("java is not on the path")
    import pyspark
    from pyspark.sql import SparkSession

    folder = tmp_path_factory.mktemp("spark")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_HOME", os.path.dirname(pyspark.__file__))
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_WORKER_DIR", str(folder))
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        settings = {
            "spark.executor.memory": "1g",
            "spark.sql.shuffle.partitions": 4,
            "spark.sql.warehouse.dir": folder,
            "spark.ui.enabled": False,
            "spark.ui.showConsoleProgress": False,
            # No table can pass through the driver.
            "spark.driver.maxResultSize": "1m",
            "spark.log.level": "OFF",
        }
        builder = SparkSession.builder.master("local-cluster[2,1,2048]").config(map=settings)
        with builder.getOrCreate() as session:
            yield session
