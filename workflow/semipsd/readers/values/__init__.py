"""What the values must satisfy, and which of them are missing."""
