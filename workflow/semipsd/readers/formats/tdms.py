"""National Instruments' TDMS files, through npTDMS, which applies their scaling."""

from pathlib import Path
from typing import Any

from semipsd.core.optional import format_library
from semipsd.core.series import Series
from semipsd.readers.formats.named import read_named
from semipsd.readers.request import Request

PROPERTIES = {
    "wf_increment": "dt",
    "wf_start_offset": "t0",
    "wf_xunit_string": "xunit",
    "unit_string": "units",
}


class _Channel:
    """With the attributes of h5py's datasets."""

    def __init__(self, channel: Any) -> None:
        self.channel, self.dtype, self.size = channel, channel.dtype, len(channel)
        self.ndim, self.shape = 1, (self.size,)
        self.attrs = {PROPERTIES.get(key, key): value for key, value in channel.properties.items()}

    def __getitem__(self, which: Any) -> Any:
        return self.channel[which]

    def __len__(self) -> int:
        return self.size


def read_tdms(path: Path, request: Request) -> Series:
    with format_library("nptdms", "a TDMS file").TdmsFile.open(path) as file:
        if file.file_status.incomplete_final_segment:
            raise OSError("its last segment is not whole")
        channels = (each for group in file.groups() for each in group.channels())
        return read_named(
            {f"{each.group_name}/{each.name}": _Channel(each) for each in channels}, request
        )
