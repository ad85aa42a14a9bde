"""Replacing a file atomically: a reader, a crash or a full disk sees the old one or the new."""

import os
import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path


def _copy_permissions(old: Path, new: Path) -> None:
    """Copy the mode, access lists and owner, as far as the file system and our rights allow."""
    with suppress(OSError):
        shutil.copystat(old, new)
        os.utime(new)
    with suppress(OSError, AttributeError):
        os.chown(new, -1, old.stat().st_gid)
        os.chown(new, old.stat().st_uid, -1)


def replace_file(path: Path, data: bytes, last_check: Callable[[], None] = lambda: None) -> None:
    """Write a draft beside `path`, flush it to the disk, and rename it over `path`.

    A link stays a link, and permissions are kept. A pipe or a device is written directly.
    `last_check` runs just before the renaming, and may raise to stop it.

    Raises:
        OSError: It names `path`, which is unchanged. No draft is left.
    """
    if path.exists() and not path.is_file():
        path.write_bytes(data)
        return
    real = path.resolve()
    draft = real.with_name(f".ehvi-{secrets.token_hex(8)}.tmp")
    try:
        if real.exists():
            real.open("r+b").close()  # a renaming would not respect a read-only file
        with draft.open("xb") as file:
            _copy_permissions(real, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        last_check()
        os.replace(draft, real)
    except OSError as error:
        kept = "; the file is unchanged" if real.exists() else ""
        raise OSError(error.errno, f"{error.strerror or error}{kept}", str(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()
