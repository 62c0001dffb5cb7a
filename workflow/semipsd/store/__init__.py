"""The stored format: its records, its migrations and its files. It knows no result class."""
