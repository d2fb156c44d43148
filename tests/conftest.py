import pytest

from tests.servers import running_server


@pytest.fixture(scope="session")
def shared_server():
    """One real server with default limits, for tests that do it no harm."""
    with running_server(workers=2) as server:
        yield server


@pytest.fixture(scope="session")
def server_url(shared_server):
    return shared_server.url
