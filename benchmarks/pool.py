"""What influence, publication bias and the value of information add to the time of a large pool.

python benchmarks/pool.py [studies]
"""

import sys
import time

import numpy as np

import biasflow as bf
from biasflow.methods.pooling import simulation
from biasflow.methods.pooling.questions import Questions

spent: dict[str, float] = {}


def timed(owner: object, name: str) -> None:
    function = getattr(owner, name)

    def wrapper(*arguments: object) -> object:
        start = time.process_time()
        result = function(*arguments)
        spent[name] = spent.get(name, 0) + time.process_time() - start
        return result

    setattr(owner, name, wrapper)


def main(count: int) -> None:
    rng = np.random.default_rng(1)
    biases = (bf.ExposureMisclassification(bf.Uniform(0.75, 0.95), bf.Uniform(0.95, 0.99)),)
    members = []
    for number, size in enumerate(rng.integers(200, 2000, count)):
        a, c = rng.binomial(size, [rng.uniform(0.28, 0.4), 0.3])
        members.append(bf.Member(str(number), bf.Table(a, size - a, c, size - c), biases))
    for name in ("influence", "publication_bias", "information"):
        timed(Questions, name)
    timed(simulation, "explained_share")
    for sharing in ("shared", "independent"):
        spent.clear()
        start = time.process_time()
        bf.pool(members, "OR", sharing, meaningful=1.1, selection_ratios=[2, 4])
        rest = time.process_time() - start - sum(spent.values())
        parts = ", ".join(f"{name} {seconds:.2f} s" for name, seconds in spent.items())
        print(f"{sharing}: pooling {rest:.1f} s; {parts}; added {sum(spent.values()) / rest:.1%}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
