"""What can be said of a filter before any realization: whether a positive one exists, and how many states it needs."""
