"""What a fit leaves: a tree in which each part owns its draws."""
