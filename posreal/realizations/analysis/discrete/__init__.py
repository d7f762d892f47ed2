"""Whether a discrete filter has a positive realization, and how many states one needs."""
