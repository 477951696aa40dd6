"""The program that copies the array DATASET of the HDF5 FILE to its standard output, in NumPy's format.

It needs a process of its own. PETSc makes its HDF5 visible to every later import, and h5py then binds
to that one, which is of another version and may be unable to inflate.
"""

import io
import sys

import numpy as np

if __name__ == "__main__":
    import h5py

    path, dataset = sys.argv[1:]
    with h5py.File(path, "r") as file:
        if not isinstance(numbers := file.get(dataset), h5py.Dataset):
            sys.exit(f"it has no array {dataset}")
        np.save(stored := io.BytesIO(), np.ravel(numbers), allow_pickle=False)
    sys.stdout.buffer.write(stored.getbuffer())
