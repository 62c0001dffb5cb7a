"""Tables of any kind: their text, cells, headers, columns and rows."""
