import fmidx
import pytest
from support import DATA, run


@pytest.fixture(scope="session")
def index(tmp_path_factory):
    path = tmp_path_factory.mktemp("index") / "ref.idx"
    run("fmidx-build", "--quiet", DATA / "ref.fa", "-o", path)
    return fmidx.Index(path)
