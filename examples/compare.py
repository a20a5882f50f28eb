"""Try a new denoiser and a new statistic: python compare.py VICTIM_PHOTOS OTHER_PHOTOS [SCHEDULER]"""

import sys
from contextlib import nullcontext
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter

import sensorprint
from sensorprint.cluster import Cluster


def loudest_five(z):
    return np.sort(z)[-5:].sum()


victim, other, *scheduler = sys.argv[1:]
tiles = sensorprint.Tiles(sensorprint.Folders(victim, other), limit=6)
mine = {"denoiser": partial(gaussian_filter, sigma=1.0), "statistics": {"loudest five": loudest_five}}
with Cluster(*scheduler) if scheduler else nullcontext() as cluster:
    result = sensorprint.experiment("setup-b", tiles, shares=[1.0], executor=cluster, **mine)

for denoiser, run in (("Gaussian", result), ("wavelet", result.baseline)):
    for name in ("L", "V", "echo", "loudest five"):
        print(f"{denoiser:9} {name:13} Pd {run.pd[name]}  area {run.setup_b[-1].auc[name]}")
sensorprint.plot_roc(result).figure.savefig("roc.png")
