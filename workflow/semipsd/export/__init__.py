"""A result as a folder of files, and the report's pages."""
