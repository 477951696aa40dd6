import pytest

from ftt_dolfinx.survey import read_survey


@pytest.fixture
def read_text(tmp_path):
    """Reads a survey from the content of a file."""

    def read(content, name="picks.txt", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_survey(path, **options)

    return read
