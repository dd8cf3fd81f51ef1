"""Files that people bring instead of a matrix that we read: what each is, and how to get one."""

import re
from pathlib import Path

from .text import TextFile, suffix_of

_NASTRAN = "Write OUTPUT4 as text, with FORM=FORMATTED in its ASSIGN statement, or DMIG with PARAM,EXTOUT,DMIGPCH"
_ABAQUS = "Export with *MATRIX GENERATE, STIFFNESS, MASS and *MATRIX OUTPUT, STIFFNESS, MASS, FORMAT=MATRIX INPUT"
_ANSYS = "an Ansys binary file. Export the matrices as text, with HBMAT or with *EXPORT in the format MMF"

# By how the file begins. Fortran puts its length before a record, and Nastran's first has six words, or one.
_SIGNATURES = {
    rb"(?s).{257}ustar[\0 ]": "a tar archive. Unpack it, and give the matrix file in it",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded. Save it with numpy.save",
    rb"\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": "compressed, but not by gzip or bzip2. Unpack it",
    rb"\xd0\xcf\x11\xe0": "an Office document. Save it as CSV",
    rb"Octave-1-[LB]": "in Octave's binary format. Save it with -v7 or -text",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file with `git lfs pull`",
    rb"\x93NUMPY|MATLAB 5\.0|MATLAB 7\.3|\x89HDF|PK\x03\x04": "compressed, but not text. Unpack it",
    rb"(?s)(\x18\0\0\0|\0\0\0\x18).{24}\1|(0\0\0\0|\0\0\0\x30).{48}\2": f"Nastran's binary OUTPUT4. {_NASTRAN}",
    rb"(?s)(\x04\0\0\0|\0\0\0\x04).{4}\1": f"a Fortran binary file, such as Nastran's OUTPUT2. {_NASTRAN}",
    rb"(?is)(.*\n)?\*USER ELEMENT.*\n\*MATRIX, ?TYPE": f"Abaqus's matrices of single elements. {_ABAQUS}",
    rb"(?s)%\s*Mat\w* Object.*zzz = ": "PETSc's view for MATLAB. Use its binary viewer, or its default ASCII view",
}
# By the name, for a file that no reader took.
_SUFFIXES = {
    ".mtx": "named like a Matrix Market file, but does not begin with %%MatrixMarket. Nor is it a list of entries as "
    f"Abaqus writes for an assembled matrix. If it is from Abaqus: {_ABAQUS}",
    ".inp": f"a model, and not its matrices. For Abaqus: {_ABAQUS}. For CalculiX: run *FREQUENCY, "
    "SOLVER=MATRIXSTORAGE, and give the .sti and .mas files",
    ".dof": "CalculiX's list of unknowns. Give the .sti and .mas files, and leave this one beside them",
    **dict.fromkeys(
        (".op4", ".op2", ".pch", ".bdf", ".nas", ".f06"),
        f"a Nastran file without a matrix that can be read. {_NASTRAN}",
    ),
    **dict.fromkeys((".sim", ".odb", ".fil"), f"an Abaqus database. {_ABAQUS}"),
    **dict.fromkeys((".full", ".emat", ".sub"), _ANSYS),
}


def by_signature(file: TextFile) -> str | None:
    return next((advice for signature, advice in _SIGNATURES.items() if re.match(signature, file.start)), None)


def by_name(path: Path) -> str | None:
    return _SUFFIXES.get(suffix_of(path))
