"""From a filter to checked nonnegative realizations: the analysis, the methods, and the driver that compares them."""
