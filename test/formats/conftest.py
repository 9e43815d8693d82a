import pytest
from request_files import written

from fstsp_planner import InputError
from fstsp_planner.formats.requests.read import read_requests


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file of requests."""
    return lambda content, name="r.csv", **how: read_requests(
        written(tmp_path, name, content), **how
    )


@pytest.fixture
def refusal(read):
    """The message with which a file of requests is refused. Each line of it names the file."""

    def refuse(content, name="r.csv", **how):
        with pytest.raises(InputError) as caught:
            read(content, name, **how)
        assert all(name in line for line in str(caught.value).split("\n"))
        return str(caught.value)

    return refuse
