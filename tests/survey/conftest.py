import pytest

from ftt_dolfinx.survey import read_survey


@pytest.fixture
def write(tmp_path):
    """Makes a file, and gives its path."""

    def make(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return make


@pytest.fixture
def read_text(write):
    """Reads a survey from the content of a file. So too for the options that name a file."""

    def read(content, name="picks.txt", **options):
        for option in options.keys() & {"stations", "receiver_stations", "topography"}:
            options[option] = write(f"{option}.txt", options[option])
        return read_survey(write(name, content), **options)

    return read
