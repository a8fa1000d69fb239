import pytest

from alpaca.reading import delimited


@pytest.fixture(params=["csv module", "arrow"])
def either_parser(request, monkeypatch):
    """Small and large files take different paths, which must agree."""
    if request.param == "arrow":
        monkeypatch.setattr(delimited, "BYTES_WORTH_ARROW", 0)
