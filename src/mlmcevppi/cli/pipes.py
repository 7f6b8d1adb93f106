"""Standard output and error that outlive their reader, as after `| head` or `| more`."""

from __future__ import annotations

import errno
import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO, TextIO


class _Pipe(io.BufferedIOBase):
    """Only the write itself can tell a closed pipe: Windows says EINVAL, as for much else."""

    def __init__(self, buffer: BinaryIO) -> None:
        self._buffer, self.name, self.is_broken = buffer, buffer.fileno(), False

    def fileno(self) -> int:
        return self._buffer.fileno()

    def writable(self) -> bool:
        return True

    def write(self, content: Any, /) -> int:
        try:
            written = self._buffer.write(content)
            self._buffer.flush()
        except OSError as error:
            if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:
                raise
            self.is_broken = True
            # What is left in the buffer is flushed again when Python exits.
            nowhere = os.open(os.devnull, os.O_WRONLY)
            os.dup2(nowhere, self.fileno())
            os.close(nowhere)
            return memoryview(content).nbytes
        return written


def forgiving(stream: TextIO) -> TextIO:
    """Return the stream, or for a pipe a twin that drops what nobody is left to read."""
    if not isinstance(stream, io.TextIOWrapper) or not _is_pipe(stream):
        return stream
    stream.flush()
    twin: Any = io.TextIOWrapper(
        _Pipe(stream.buffer),
        stream.encoding,
        stream.errors,
        line_buffering=stream.line_buffering,
        write_through=stream.write_through,
    )
    twin.mode = "w"  # cloudpickle asks for this and the name, if a model holds the stream
    return twin  # type: ignore[no-any-return]


def _is_pipe(stream: TextIO) -> bool:
    try:
        mode = os.fstat(stream.fileno()).st_mode
    except (OSError, ValueError):
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)  # some shells join commands by sockets


@contextmanager
def forgiving_streams() -> Iterator[None]:
    """Let a run go on to save its files, whoever writes to a closed pipe: we, or the model."""
    before = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = twins = forgiving(sys.stdout), forgiving(sys.stderr)
    try:
        yield
    finally:
        sys.stdout, sys.stderr = before
        for twin in twins:
            if twin not in before:
                with suppress(OSError, ValueError):
                    twin.flush()


def reader_has_left() -> bool:
    """Whether some of standard output was dropped."""
    pipe = getattr(sys.stdout, "buffer", None)
    return isinstance(pipe, _Pipe) and pipe.is_broken
