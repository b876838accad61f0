"""CPU time and peak memory of one joint analysis in Python, without the refits that influence can need.

python benchmarks/joint_scale.py [STUDIES] [BACKEND]
"""

import os
import resource
import sys
from dataclasses import replace

import numpy as np
from reviews import Truth, simulate

import biasflow as bf
from biasflow.stan.joint import JOINT_STAN

if __name__ == "__main__":
    size, backend = int(sys.argv[1]) if sys.argv[1:] else 40, sys.argv[2] if sys.argv[2:] else "embedded"
    for sharing in ("shared", "independent"):
        members = simulate(Truth(size, 0.15, 2.0, 0.2, sharing == "shared"), np.random.default_rng(1))
        start, stan = sum(os.times()[:4]), replace(JOINT_STAN, backend=backend)
        found = bf.joint(members, across_studies=[sharing], stan=stan, influence=False).joint["OR"]
        seconds, peak = sum(os.times()[:4]) - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{size} studies, {sharing}: {seconds:.1f} s, {peak:.0f} MB, ESS {found.ess:.0f}", *found.flags)
