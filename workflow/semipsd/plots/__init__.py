"""Drawing, from arrays and tables. It knows no result class."""
