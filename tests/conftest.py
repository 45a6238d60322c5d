import pytest
from days import tiny_day


@pytest.fixture
def tiny():
    """Four flights and two vehicles on a straight road: small enough to work out by hand."""
    return tiny_day()
