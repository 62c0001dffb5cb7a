"""Reading the files that people have, and writing files that are whole or absent."""
