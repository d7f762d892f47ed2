"""Positive methods in discrete time."""
