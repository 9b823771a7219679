import pytest
import redis

from tailcast.storage.cache import open_cache
from tests.support.servers import free_port


@pytest.mark.parametrize("shared", [False, True])
def test_a_value_comes_back(shared, redis_url):
    cache = open_cache(redis_url if shared else None)
    cache.set("one", b"1")
    assert (cache.get("one"), cache.get("two")) == (b"1", None)


def test_rubbish_in_redis_is_a_miss(redis_url):
    client = redis.Redis.from_url(redis_url, protocol=2)
    client.set("tailcast:text", "not what was stored")
    client.rpush("tailcast:list", "another type")
    cache = open_cache(redis_url)
    assert (cache.get("text"), cache.get("list")) == (None, None)


def test_redis_being_down_is_a_miss_and_its_password_is_not_logged(caplog):
    cache = open_cache(f"redis://:hunter2@127.0.0.1:{free_port()}")
    cache.set("one", b"1")
    assert cache.get("one") is None
    assert "Redis does not answer" in caplog.text
    assert "hunter2" not in caplog.text
