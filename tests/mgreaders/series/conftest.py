import pytest

import mgtutor as mg


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads a series from text or bytes."""
    file = tmp_path_factory.mktemp("series") / "data.csv"

    def call(content, column="load", **options):
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return mg.read_series(file, column, **options)

    return call
