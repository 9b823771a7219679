"""A cache of replies. Its keys name things that never change, so nothing in it goes stale."""

import hashlib
import logging
import threading
import time
from typing import Protocol

import redis
from cachetools import LRUCache
from redis.backoff import NoBackoff
from redis.retry import Retry

from tailcast.errors import TailcastError

_MEMORY_BYTES = 32 * 2**20
_LIFETIME_SECONDS = 2 * 3600
_TIMEOUT_SECONDS = 0.25
_REST_SECONDS = 5.0
_SEAL_BYTES = 8

log = logging.getLogger(__name__)


class Cache(Protocol):
    """Bytes by key. A cache may forget anything, and never fails."""

    def get(self, key: str) -> bytes | None:
        """Return the value, if it is there."""

    def set(self, key: str, value: bytes) -> None:
        """Keep the value for a while."""


class MemoryCache:
    """The most recently used values, in this process."""

    def __init__(self) -> None:
        self._values: LRUCache[str, bytes] = LRUCache(_MEMORY_BYTES, getsizeof=len)
        self._lock = threading.Lock()

    def get(self, key: str) -> bytes | None:
        """Return the value, if it is there."""
        with self._lock:
            return self._values.get(key)

    def set(self, key: str, value: bytes) -> None:
        """Keep the value until newer ones push it out."""
        if len(value) <= _MEMORY_BYTES:
            with self._lock:
                self._values[key] = value


class RedisCache:
    """Values shared between processes. After a failure Redis is left alone for a few seconds."""

    def __init__(self, url: str) -> None:
        try:
            self._client = redis.Redis.from_url(
                url,
                socket_timeout=_TIMEOUT_SECONDS,
                socket_connect_timeout=_TIMEOUT_SECONDS,
                retry=Retry(NoBackoff(), 0),
                protocol=2,
            )
        except ValueError:
            raise TailcastError("TAILCAST_REDIS_URL must be like redis://host:6379/0") from None
        self._resting_until = 0.0

    def get(self, key: str) -> bytes | None:
        """Return the value, if it is there and is what was put there."""
        stored = self._call("GET", f"tailcast:{key}") or b""
        seal, value = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
        return value if seal == _seal(key, value) else None

    def set(self, key: str, value: bytes) -> None:
        """Keep the value for two hours."""
        self._call("SET", f"tailcast:{key}", _seal(key, value) + value, "EX", _LIFETIME_SECONDS)

    def _call(self, *command: object) -> bytes | None:
        if time.monotonic() < self._resting_until:
            return None
        try:
            return self._client.execute_command(*command)
        except redis.ResponseError:
            return None  # a key of another type, or no memory left
        except redis.RedisError as error:
            log.warning(
                "Redis does not answer (%s); serving from the database", type(error).__name__
            )
            self._resting_until = time.monotonic() + _REST_SECONDS
            return None


def open_cache(redis_url: str | None) -> Cache:
    """Return a cache in Redis, or in this process if there is no URL."""
    return MemoryCache() if redis_url is None else RedisCache(redis_url)


def _seal(key: str, value: bytes) -> bytes:
    return hashlib.blake2b(key.encode() + value, digest_size=_SEAL_BYTES).digest()
