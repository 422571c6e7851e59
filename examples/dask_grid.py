"""Spread a grid of scenarios over a Dask cluster. Needs dask[array,distributed].

The cluster here is local. With a Client for your own, nothing else changes.
"""

import dask.array as da
import numpy as np
from dask.distributed import Client, LocalCluster

import waring

NAMES = 125


def block_of_laws(p, stress):
    """One year in ten multiplies every default probability by `stress`."""
    k = np.arange(NAMES + 1)
    return waring.pmf(0.9 * p**k + 0.1 * (stress * p) ** k)


def laws(probabilities, stresses):
    """A lazy array of the shape (probabilities, stresses, NAMES + 1). A law's axis is never split."""
    p = da.from_array(probabilities[:, None, None], chunks=(100, 1, 1))
    stress = da.from_array(stresses[None, :, None], chunks=(1, 10, 1))
    chunks = (p.chunks[0], stress.chunks[1], (NAMES + 1,))
    return da.map_blocks(block_of_laws, p, stress, chunks=chunks, meta=np.empty((0, 0, 0)))


def local_cluster():
    return LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50
    )


if __name__ == "__main__":
    with local_cluster() as cluster, Client(cluster):
        tails = laws(np.linspace(0.001, 0.01, 400), np.linspace(1, 3, 40))[..., 5:].sum(axis=-1).compute()
        print(f"P[N >= 5] runs from {tails.min():.3g} to {tails.max():.3g} over {tails.size} scenarios")
        try:
            laws(np.array([0.01, 0.2]), np.array([2.0])).compute()
        except waring.PrecisionError as error:
            print(f"A worker refused a scenario that needs {error.digits_needed} digits:\n{error}")
