"""The database, which is the truth, and the cache, which only makes it faster."""
