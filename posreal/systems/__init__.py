"""The filter that the user asked for: `System`, its notations, its exact transfer function and its discretization."""
