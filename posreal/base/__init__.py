"""What every other folder builds on: errors, exact numbers, array types, tolerances and safe writing."""
