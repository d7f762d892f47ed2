"""Named numbers and arrays in source text of any language, and in what consoles print.

- `console` rewrites printed values as assignments, and `tokens` splits the text.
- `statements` finds each assignment, with a few `glances` ahead. `targets` reads its left side. `expressions` reads its
  right side, from `literals`, `lists` and `arithmetic`.
- `definitions` keeps what each name ends up as. Whatever is not understood is kept as a problem of its name.
- `signs` settles words, and `collection` makes a `Workspace` of the names that may be part of a filter.
- `conventions` and `precision` check the filter that was found.
"""
