"""What only proposes: digits, widths, shared sums and schedules. `posreal.datapath` certifies each proposal."""
