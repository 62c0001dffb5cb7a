# Everything here needs only Python 3.11 or later, and make. Pass Snakemake's arguments in ARGS:
#     make ARGS='--config catalogue=abdikamalov'
# VERBOSE=1 shows Snakemake's own output. NEWEST=1 installs the newest versions, not the pinned ones.

PYTHON ?= python3
CORES ?= all
RUN := .venv/bin/python -m
SNAKEMAKE := $(RUN) snakemake --cores $(CORES)
SHOWN := $(if $(VERBOSE),,@SEMIPSD_CALM=1) $(SNAKEMAKE)
VERSIONS := $(if $(NEWEST),newest,pinned)
CHOICE := $(if $(NEWEST),--upgrade --upgrade-strategy eager,--constraint envs/requirements.txt)
INSTALL := $(RUN) pip install --quiet $(CHOICE) --editable

.PHONY: figures quick report docs test test-quick test-cluster test-install test-libraries lint benchmarks studies pins

figures: .venv/.base
	$(SHOWN) $(ARGS)

quick: .venv/.base
	$(SHOWN) $(ARGS) --configfile workflow/overlays/quick.yaml

REPORT ?= results/report.html
report: figures
	$(SNAKEMAKE) $(ARGS) --report "$(REPORT)"

# The gallery's scripts run anew each time, as the data or the library may have changed.
docs: .venv/.docs
	rm -rf results/docs docs/gallery
	$(RUN) sphinx --quiet --fail-on-warning --doctree-dir docs/gallery/.doctrees docs results/docs
	@echo "The manual is in results/docs/index.html"

test: .venv/.dev
	$(RUN) pytest -n 2 --dist loadgroup $(ARGS)

test-quick: .venv/.dev
	$(RUN) pytest -n 2 --dist loadgroup -m 'not slow and not cluster and not install' $(ARGS)

test-cluster: .venv/.dev
	$(RUN) pytest -m cluster

test-install: .venv/.dev
	$(RUN) pytest -m install

# uv resolves these packages in seconds, where pip takes over ten minutes. The formats are
# read again with the lowest versions that their extra allows.
FORMAT_TESTS := $(patsubst %,tests/libraries/test_%.py,agreement formats misread)
test-libraries: .venv/.dev
	$(RUN) uv venv --quiet --allow-existing --python .venv/bin/python .venv/libraries
	$(RUN) uv pip install --quiet --python .venv/libraries --editable . -r envs/libraries.txt
	.venv/libraries/bin/python -m pytest tests/libraries $(ARGS)
	$(RUN) uv venv --quiet --allow-existing --python .venv/bin/python .venv/lowest
	$(RUN) uv pip install --quiet --python .venv/lowest --resolution lowest-direct \
		--editable '.[formats,arviz]' 'hypothesis>=6.100' 'pytest>=8.3'
	.venv/lowest/bin/python -m pytest $(FORMAT_TESTS) $(ARGS)

lint: .venv/.dev
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	.venv/bin/lint-imports
	.venv/bin/snakefmt --check Snakefile workflow/rules
	$(RUN) snakemake --lint

benchmarks: .venv/.dev
	.venv/bin/python benchmarks/speed.py
	.venv/bin/python benchmarks/release.py

# The manual shows these copies of the studies' tables.
STUDIES ?= validation comparison astrophysics
studies: .venv/.base
	$(SHOWN) $(STUDIES) $(ARGS) --configfile workflow/overlays/real.yaml
	cp results/studies/*.csv docs/measured

# Pin the newest versions, for every platform.
pins: .venv/.dev
	$(RUN) uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--upgrade --no-annotate --custom-compile-command 'make pins' -o envs/requirements.txt

.venv/.$(VERSIONS):
	$(PYTHON) -m venv .venv
	rm -f .venv/.pinned .venv/.newest
	touch $@

.venv/.base: .venv/.$(VERSIONS) pyproject.toml envs/requirements.txt
	$(INSTALL) .
	touch $@

.venv/.docs: .venv/.base
	$(INSTALL) '.[docs]'
	touch $@

.venv/.dev: .venv/.docs
	$(INSTALL) '.[dev,arviz,lal,slurm,htcondor]'
	touch $@
