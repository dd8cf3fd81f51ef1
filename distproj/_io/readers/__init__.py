"""The input formats, one to a module. `formats` tells them apart; no rank ever holds more than its part.

Beside its share of the entries, a rank holds a sparse matrix's pointers. What it reads depends on the storage:

- .npy, MATLAB -v4 and -v6, PETSc: its own run of bytes. So too for an uncompressed .npz, which the last rank also reads
  whole for its checksum.
- HDF5 and -v7.3: its own rows through h5py, which inflates whole chunks.
- Matrix Market and tables: its own pieces. Rank 0 first counts a table's rows.
- Other text, a compressed .npz, and -v7: everything up to its own part. Rank 0 first lists the variables of text
  and -v7.
- Text that is compressed, has wide characters, or ends lines with CR alone: all of it, parsing only its own pieces.
"""
