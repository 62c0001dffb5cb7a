"""The choices for a spectrogram: the frames' length, any jumps, and the reference."""
