"""Print the processor time of GW150914's fit for each seed. `release.py event` runs this."""

import sys
import time
import warnings

import semipsd

OPTIONS = {"fmin": 20, "fmax": 800, "taper": 0.4, "progress": False}


def fit(strains, seed):
    """Version 0.3.0 has no signal without a model, so it fits each detector's PSD."""
    if hasattr(semipsd, "estimate_psds"):
        semipsd.reconstruct(strains, arrival=1126259462.42, window=0.3, seed=seed, **OPTIONS)
    else:
        for strain in strains:
            semipsd.estimate_psd(strain, seed=seed, **OPTIONS)


warnings.simplefilter("ignore")
strains = [semipsd.read(path, start=1126259460, duration=4) for path in sys.argv[1:]]
fit(strains, 0)  # which compiles the kernels
for seed in (1, 2, 3):
    clock = time.process_time()
    fit(strains, seed)
    print(time.process_time() - clock)
