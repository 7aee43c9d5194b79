import pytest

from pricer_xl.cells.cache import ContentCache
from pricer_xl.cells.errors import PricerError


def test_the_least_recently_used_goes_first():
    cache = ContentCache(most_entries=2)
    for key in "abac":
        cache.get(key, lambda: "old")
    assert [cache.get(key, lambda: "new") for key in "ab"] == ["old", "new"]


def test_the_cells_are_bounded():
    cache = ContentCache(most_cells=100)
    for key in range(50):
        cache.get(key, lambda: 0, cells=30)
    assert len(cache) == 3


def test_a_failure_is_computed_once():
    cache, calls = ContentCache(), []

    def fail():
        calls.append(1)
        raise PricerError("bad")

    for _ in range(3):
        with pytest.raises(PricerError, match="bad"):
            cache.get("key", fail)
    assert calls == [1]
