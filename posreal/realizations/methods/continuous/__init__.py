"""Positive methods in continuous time."""
