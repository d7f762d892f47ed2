"""From named variables to a filter, for the formats that store names: .mat, .npz, Octave and labelled tables.

A reader fills a `workspace`. `roles` tells what each name suggests, `selection` decides which variables are the
filter, or raises one of the `questions`, and `assembly` builds the filter from them.
"""
