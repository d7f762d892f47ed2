"""The text of a table: `lines` splits it, `notes` drops columns of words, and `outline` tells labels from rows."""
