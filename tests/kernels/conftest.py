import pytest

from alpaca._kernels.paths import available_paths


@pytest.fixture(params=available_paths())
def path(request, monkeypatch):
    """Runs a test once on each kernel path that this machine has."""
    monkeypatch.setenv("ALPACA_KERNEL", request.param)
    return request.param
