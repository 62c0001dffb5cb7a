"""How several channels are lined up, ordered and regressed on each other."""
