"""`importers.py NAME CUBE FOLDER` imports a cube with Updip or with segyio, and prints the seconds that it took."""

import sys
import time
from pathlib import Path

import numpy as np


def segyio_loop(cube: Path, folder: Path) -> float:
    """With a chunk for each inline and Updip's compressor, which is the quickest such loop."""
    import segyio
    import zarr

    started = time.perf_counter()
    with segyio.open(str(cube)) as file:
        shape, packer = (len(file.ilines), len(file.xlines), len(file.samples)), zarr.codecs.BloscCodec
        array = zarr.create_array(
            folder / "amplitude",
            shape=shape,
            chunks=(1, *shape[1:]),
            dtype="f4",
            compressors=packer(cname="lz4", shuffle="shuffle"),
        )
        for n, inline in enumerate(file.ilines):
            array[n] = file.iline[inline]
    return time.perf_counter() - started


def updip_stage(cube: Path, folder: Path) -> float:
    """The whole stage on running workers: hashing the file, reading its headers, and filling the store."""
    from updip.tasks.imports.import_seismic import STAGE, Seismic
    from updip.tasks.runtime.cluster.client import dask_client
    from updip.tasks.runtime.cluster.parameters import Cluster
    from updip.tasks.runtime.job import plan_job
    from updip.tasks.runtime.store.entries import Store

    with dask_client(Cluster(workers=2), folder, print) as client:
        client.run(load_code, cube)
        load_code(cube)
        started = time.perf_counter()
        plan_job(STAGE, Seismic(path=cube), {}, 0, Store(folder)).run()
        return time.perf_counter() - started


def load_code(cube: Path) -> None:
    from updip.formats.notes import Notes
    from updip.formats.segy.layout import read_layout
    from updip.formats.segy.samples import clean_traces, read_samples
    from updip.tasks.imports import import_seismic
    from updip.tasks.runtime.store.keys import code_key

    code_key(import_seismic.STAGE.run)
    clean_traces(read_samples(read_layout(cube, Notes()), np.zeros((1, 1), int), 0, 1))


if __name__ == "__main__":
    print({"segyio": segyio_loop, "updip": updip_stage}[sys.argv[1]](*map(Path, sys.argv[2:])))
