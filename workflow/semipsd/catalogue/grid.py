"""The models of Abdikamalov, Gossan, DeMaio and Ott (2014).

A model has a differential rotation index A, from 1 (strongest) to 5, and a central angular
velocity Ω in rad/s. The values of β, the ratio of rotational to gravitational energy at bounce,
are those tabulated in github.com/bwengals/ccsnmultivar (MIT).
"""

import re
from typing import NamedTuple

import numpy as np

# β × 10,000 for each A, at Ω = 1, 1.5, 2, …
BETA = {
    1: "16 36 64 100 141 190 246 307 373 445 520 601 684 773 865 960 1060 1150 1250 1340 1430 "
    "1520 1610 1700 1780 1850 1920 1980 2030 2060",
    2: "36 63 110 170 242 323 414 513 618 730 848 971 1096 1221 1340 1455 1565 1673 1770 1858 "
    "1917 1947",
    3: "36 80 140 215 303 404 514 632 756 887 1020 1160 1290 1410 1530 1640 1740 1820",
    4: "47 103 180 274 384 505 634 771 912 1057 1194 1315",
    5: "52 113 197 299 415 542 674 812 945 1070",
}


class Model(NamedTuple):
    a_index: int
    omega: float

    @property
    def name(self) -> str:
        return f"A{self.a_index}O{self.omega:g}"

    @property
    def beta(self) -> float:
        betas = np.array(BETA[self.a_index].split(), float) / 1e4
        return float(np.interp(self.omega, 1 + np.arange(betas.size) / 2, betas))


BASE = [Model(a, 1 + step / 2) for a, betas in BETA.items() for step in range(len(betas.split()))]
# The stand-in's 47 test models, between grid points. They include the three that the paper injects.
TEST = [Model(a, omega + 0.25) for a, omega in BASE if omega % 1 == 0 and (a, omega + 0.5) in BASE]
TEST.append(Model(3, 5.75))


def parse(name: str) -> Model | None:
    """A1O8.25 and A1O08.25 are the same model."""
    found = re.fullmatch(r"A([1-5])O(\d+(?:\.\d+)?)", name.strip(), re.I)
    return Model(int(found[1]), float(found[2])) if found else None


def parameters(models: list[Model]) -> dict[str, np.ndarray]:
    return {
        "beta": np.array([model.beta for model in models]),
        "a_index": np.array([model.a_index for model in models], float),
    }
