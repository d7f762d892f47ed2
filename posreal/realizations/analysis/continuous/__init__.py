"""What can be said of a continuous filter before any realization: whether a positive one exists, and how large."""
