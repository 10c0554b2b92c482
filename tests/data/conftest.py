import io
import textwrap

import pytest

import waycast as wc


@pytest.fixture(scope="session")
def read():
    """`wc.read` for a file given as indented text, or as bytes."""

    def run(content, **options):
        if isinstance(content, str):
            content = textwrap.dedent(content).removeprefix("\n").encode()
        return wc.read(io.BytesIO(content), **options)

    return run


@pytest.fixture(scope="session")
def series_of():
    """A long table as {id: [values]}, with None for a missing value."""

    def run(table):
        groups = table.groupby("unique_id", sort=False)["y"]
        return {name: [None if y != y else y for y in values] for name, values in groups}

    return run


@pytest.fixture(scope="session")
def noted():
    return lambda table: "\n".join(table.attrs["notes"])
