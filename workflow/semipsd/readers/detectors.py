"""What is known of gravitational-wave detectors' data."""


def detector_of(channel: str) -> str:
    """H1, for a channel such as H1:GWOSC-4KHZ_R1_STRAIN."""
    prefix, _, rest = channel.partition(":")
    return prefix if len(prefix) == 2 and "strain" in rest.lower() else ""
