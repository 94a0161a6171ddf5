import pytest

import extremal as ex


@pytest.fixture(scope="session")
def needs():
    """Skip the test unless R can be started and has the given packages."""

    def check(*packages):
        if ex.r.version() is None:
            pytest.skip("R or rpy2 is not installed")
        for package in packages:
            if ex.r.version(package) is None:
                pytest.skip(f"the R package {package} is not installed")

    return check
