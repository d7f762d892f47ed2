"""Tunable cores. Every state is a weighted mean of states and the input, and taps on the states make the output."""
