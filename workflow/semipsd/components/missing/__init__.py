"""Missing samples, and the pad after a segment's end, as a component."""
