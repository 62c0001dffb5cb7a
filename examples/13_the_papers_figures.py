"""
The paper's figures
===================

``semipsd paper``, or ``make`` in a clone, simulates the data of Edwards, Meyer and Christensen
(2015), runs their chains and draws all fifteen figures. Each is a target of its own. These are
figure 4, in which a signal leaves the noise's PSD as it was, and figure 5, in which known weights
on ten principal components are recovered. The noise is simulated, and the waveforms are stand-ins.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

with TemporaryDirectory() as folder:
    command = [sys.executable, "-m", "semipsd", "paper", "fig04", "fig05"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    for path in sorted(Path(folder, "results/figures").glob("*.png")):
        picture = plt.imread(path)
        figure = plt.figure(figsize=(6.4, 6.4 * picture.shape[0] / picture.shape[1]))
        figure.add_axes((0, 0, 1, 1)).imshow(picture)
        plt.axis("off")

plt.show()
