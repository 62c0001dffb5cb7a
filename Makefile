# Everything here needs only Python 3.11 or later, and make. Pass Snakemake's arguments in ARGS:
#     make ARGS='--config catalogue=abdikamalov'

PYTHON ?= python3
CORES ?= all
RUN := .venv/bin/python -m
SNAKEMAKE := $(RUN) snakemake --cores $(CORES)

.PHONY: figures quick report test test-cluster test-install test-libraries lint benchmarks

figures: .venv/.base
	$(SNAKEMAKE) $(ARGS)

quick: .venv/.base
	$(SNAKEMAKE) $(ARGS) --configfile workflow/overlays/quick.yaml

REPORT ?= results/report.html
report: figures
	$(SNAKEMAKE) $(ARGS) --report "$(REPORT)"

test: .venv/.dev
	$(RUN) pytest -n 2 --dist loadgroup $(ARGS)

test-cluster: .venv/.dev
	$(RUN) pytest -m cluster

test-install: .venv/.dev
	$(RUN) pytest -m install

# uv resolves these packages in seconds, where pip takes over ten minutes.
test-libraries: .venv/.dev
	$(RUN) uv venv --quiet --allow-existing --python .venv/bin/python .venv/libraries
	$(RUN) uv pip install --quiet --python .venv/libraries --editable . -r envs/libraries.txt
	.venv/libraries/bin/python -m pytest tests/libraries $(ARGS)

lint: .venv/.dev
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	.venv/bin/lint-imports
	.venv/bin/snakefmt --check Snakefile workflow/rules
	$(RUN) snakemake --lint

benchmarks: .venv/.base
	.venv/bin/python benchmarks/speed.py

.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(RUN) pip install --quiet --editable .
	touch $@

.venv/.dev: .venv/.base
	$(RUN) pip install --quiet --editable '.[dev,arviz,lal,slurm,htcondor]'
	touch $@
