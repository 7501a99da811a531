"""A simulator for `saa minimize`: a newsvendor's cost of stocking x[0] papers.

    saa minimize --start 50 --lower 0 --upper 300 -- python3 newsvendor.py

A paper left over costs 1 and a missed sale 3, and demand is normal with mean 100 and standard
deviation 20. The best stock is the 75% quantile, 113.49, at an expected cost of 25.422.
"""

import json
import random
import sys


def cost(stock: float, seed: int) -> float:
    """One day's cost. All its randomness comes from the seed."""
    demand = random.Random(seed).gauss(100.0, 20.0)
    return max(stock - demand, 0.0) + 3.0 * max(demand - stock, 0.0)


for line in sys.stdin:
    request = json.loads(line)
    values = [cost(request["x"][0], seed) for seed in request["seeds"]]
    print(json.dumps({"values": values}), flush=True)
