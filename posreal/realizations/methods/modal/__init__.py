"""What the signed methods and `posreal.ipr` are built from.

A filter is taken apart into its modes (expansion.py). These become modal states, each of which holds one signed or
complex number (jordan.py, series.py). Each modal state is put on a carrier, a group of nonnegative states
(carriers.py, carrier_costs.py), and the carriers are joined into a network whose taps alone have signs
(triangular.py). shared_loop.py and tapped_lines.py instead hold many poles on one line.
"""
