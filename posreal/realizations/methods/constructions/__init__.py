"""What the positive methods are built from."""
