import pytest

from alpaca.market.wording import percent_apart_from


@pytest.mark.parametrize(
    ("share", "level", "shown"),
    [
        (0.071234, 0.05, "7.12 %"),
        (0.101049, 0.1, "10.1 %"),
        (0.100499, 0.1, "10.05 %"),
        (0.100499, 0.1001, "10.05 %"),
        (0.09999, 0.1, "9.999 %"),
        (0.3000004, 0.3, "30.00004 %"),
        (0.0, 0.002, "0 %"),
    ],
)
def test_a_share_has_the_digits_that_show_its_side_of_the_level(share, level, shown):
    assert percent_apart_from(share, level) == shown
