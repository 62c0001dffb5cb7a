"""A mock of HTCondor's scheduler, which reads a job with the real bindings, and runs it at once.

python tests/condor.py ARGUMENTS      is Snakemake, with the mock in place
"""

import itertools
import json
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import classad2
import htcondor2

CLUSTERS = itertools.count(1)
ENDED = """005 ({cluster:03}.000.000) {time} Job terminated.
\t(1) Normal termination (return value {status})
\t\tUsr 0 00:00:00, Sys 0 00:00:00  -  Run Remote Usage
\t\tUsr 0 00:00:00, Sys 0 00:00:00  -  Run Local Usage
\t\tUsr 0 00:00:00, Sys 0 00:00:00  -  Total Remote Usage
\t\tUsr 0 00:00:00, Sys 0 00:00:00  -  Total Local Usage
...
"""


def words(text):
    """By condor_submit's rule, the new syntax is in double quotes. Otherwise it is the old one."""
    if not text.startswith('"'):
        return None
    ad = classad2.ClassAd(
        {"text": text[1:-1].replace('""', '"'), "words": classad2.ExprTree("argsToList(text)")}
    )
    return list(ad.eval("words"))


def environment(text):
    return dict(entry.split("=", 1) for entry in words(text) or text.split(";"))


class Schedd:
    def submit(self, description):
        cluster, arguments = next(CLUSTERS), description.expand("arguments")
        assert '"' not in arguments.replace('\\"', "")  # which the old syntax refuses
        given = environment(description.expand("environment"))
        command = [description.expand("executable"), *arguments.replace('\\"', '"').split()]
        status = subprocess.run(command, env=given).returncode
        requirements = str(classad2.ExprTree(description.expand("requirements")))
        with Path("submitted.jsonl").open("a") as record:
            print(json.dumps({"environment": given, "requirements": requirements}), file=record)
        with Path(description.expand("log")).open("a") as log:
            log.write(ENDED.format(cluster=cluster, time=time.strftime("%F %T"), status=status))
        return SimpleNamespace(cluster=lambda: cluster)


if __name__ == "__main__":
    from snakemake.cli import main

    htcondor2.Schedd, htcondor2.Submit.issue_credentials = Schedd, lambda description: None
    main()
