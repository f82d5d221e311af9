import pytest

from solvers import is_compiled


@pytest.fixture(autouse=True)
def needs_the_core():
    if not is_compiled():
        pytest.skip("the core is not compiled, or JORDAN_COMPILED is 0")
