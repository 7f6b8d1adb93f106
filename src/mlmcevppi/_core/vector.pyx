"""Chooses the vector instructions at run time."""

import os


cdef extern from "routines.h":
    const Routines* mv_available_path(int index)


cdef const Routines* _chosen


cdef const Routines* routines() noexcept nogil:
    return _chosen


def available_paths():
    """Return the names of the paths that this processor can run, slowest first."""
    names = []
    while mv_available_path(len(names)) != NULL:
        names.append(mv_available_path(len(names)).name.decode())
    return names


def current_path():
    return _chosen.name.decode()


def use_path(name):
    """Run all later work in this process on the named path."""
    global _chosen
    names = available_paths()
    if name not in names:
        raise ValueError(
            f"MLMCEVPPI_VECTOR_PATH is {name!r}, but this processor has only {', '.join(names)}"
        )
    _chosen = mv_available_path(names.index(name))


def map_names():
    """Return the names of the elementwise operations, in the order of their codes."""
    names = []
    while _chosen.maps[len(names)].name != NULL:
        names.append(_chosen.maps[len(names)].name.decode())
    return names


use_path(os.environ.get("MLMCEVPPI_VECTOR_PATH") or available_paths()[len(available_paths()) - 1])
