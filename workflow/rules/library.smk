# A checkout runs its own library, installed or not, here and in every job.

import os
import sys
from pathlib import Path

ROOT = Path(workflow.basedir)

if (ROOT / "workflow" / "semipsd").is_dir():
    sys.path.insert(0, str(ROOT / "workflow"))
    os.environ.update(
        PYTHONPATH=os.pathsep.join(filter(None, [sys.path[0], os.getenv("PYTHONPATH")]))
    )

from semipsd_workflow.workarounds import allow_any_interpreter_path

allow_any_interpreter_path()
