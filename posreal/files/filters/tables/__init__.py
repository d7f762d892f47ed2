"""The text of a table: `lines` splits it into fields, and `outline` tells titles and labels from rows."""
