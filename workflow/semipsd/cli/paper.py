"""`semipsd paper`: the packaged workflow."""

import os
import sys
from pathlib import Path

LIBRARY = Path(__file__).parents[1]


def paper(arguments: list[str]) -> int:
    packaged = LIBRARY / "_paper"
    root = packaged if packaged.exists() else LIBRARY.parents[1]
    for index, argument in enumerate(arguments):  # the shipped files, by the names in the docs
        if (
            argument.startswith("workflow/")
            and not Path(argument).exists()
            and (root / argument).exists()
        ):
            arguments[index] = str(root / argument)
    sized = any(
        argument.startswith(("--cores", "-c", "--jobs", "-j", "--profile"))
        for argument in arguments
    )
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(root / "Snakefile")]
    os.execv(sys.executable, [*command, *arguments, *([] if sized else ["--cores", "all"])])
