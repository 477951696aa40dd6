import pytest
from cases import crosshole


@pytest.fixture(scope="session")
def picks_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("picks") / "picks.csv"
    crosshole().save(path)
    return path
