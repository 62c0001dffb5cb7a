"""The stored format: its schema, its migrations and its files. It knows no result class."""
