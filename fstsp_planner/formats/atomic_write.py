"""Writes files whole or not at all, and never over an input."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from fstsp_planner.formats.parsing.text import FilePath
from fstsp_planner.model.errors import InputError


def check_destination(path: Path, inputs: Iterable[FilePath] = ()) -> None:
    """Raise an error if a file cannot or must not be written here."""
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and any(os.path.exists(i) and target.samefile(i) for i in inputs):
            fault = "This is an input, which is never overwritten; choose another name"
        elif target.exists() and not target.is_file():
            fault = "This is not an ordinary file; choose another name"
        elif not target.parent.is_dir():
            fault = f"The folder {target.parent} does not exist; make it first"
        elif not all(os.access(p, os.W_OK) for p in (target.parent, target) if p.exists()):
            fault = "There is no permission to write here; choose another place"
        else:
            return
    except (OSError, ValueError) as error:
        fault = f"The file cannot be written ({getattr(error, 'strerror', error)})"
    raise InputError(f"{path}: {fault}.")


def write_files(contents: Mapping[Path, bytes], inputs: Iterable[FilePath] = ()) -> None:
    """No file is put in place until all are on the disk."""
    protected = tuple(inputs)
    for path in contents:
        check_destination(path, protected)
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            draft = Path(os.path.realpath(path)).with_name(f".fstsp-{os.urandom(8).hex()}.tmp")
            with open(draft, "xb") as file:
                drafts[path] = draft
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(path, draft)
        for path, draft in drafts.items():
            os.replace(draft, os.path.realpath(path))
    except OSError as error:
        raise InputError(f"{path}: The file cannot be written ({error.strerror}).") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
