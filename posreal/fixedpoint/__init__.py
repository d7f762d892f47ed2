"""From a realization to a fixed-point dataflow graph with proven ranges and a proven error bound."""
