"""Positive methods for both domains."""
