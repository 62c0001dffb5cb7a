# For --software-deployment-method conda. A test keeps it in step with pyproject.toml.
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - arch-py>=7.0
  - charset-normalizer>=3.3
  - filelock>=3.13
  - h5py>=3.11
  - jsonschema>=4.18
  - loky>=3.5
  - matplotlib-base>=3.9
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2
  - platformdirs>=4.0
  - pyarrow>=16.1
  - pygments>=2.17
  - python-calamine>=0.4
  - scipy>=1.13
  - snakemake-minimal>=9.6
  - pysoundfile>=0.12.1
  - statsmodels>=0.14
  - threadpoolctl>=3.4
  - tqdm>=4.66
