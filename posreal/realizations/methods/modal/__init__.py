"""What the signed methods and `posreal.ipr` are built from."""
