"""The parts from which `rings`, `decompose` and `ipr` build networks whose taps have either sign."""
