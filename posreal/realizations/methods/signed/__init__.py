"""Methods that give a difference of positive systems."""
