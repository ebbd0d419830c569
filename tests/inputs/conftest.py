from itertools import count

import pytest

from esmarkets.inputs.series import Series


@pytest.fixture
def write(tmp_path):
    """Save text, bytes or lines as a new file."""
    numbers = count()

    def save(content):
        if isinstance(content, list):
            content = "\n".join(content) + "\n"
        path = tmp_path / f"data{next(numbers)}.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(path)

    return save


@pytest.fixture
def read(write):
    return lambda content, **options: Series.parse({"file": write(content), **options})


@pytest.fixture
def refusal(read):
    """The message with which a file is refused. It always names the file."""

    def message(content, **options):
        with pytest.raises(ValueError, match=r"data\d+\.csv") as caught:
            read(content, **options)
        return str(caught.value)

    return message
