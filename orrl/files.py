"""Reading users' text and writing results without losing anything."""

import codecs
import csv
import hashlib
import io
import itertools
import json
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from platformdirs import user_cache_path

from orrl.errors import InputError

Value = TypeVar("Value")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def cache_folder() -> Path:
    """Where compiled kernels and solved plans are kept. Safe to delete."""
    return Path(os.environ.get("ORRL_CACHE") or user_cache_path("orrl"))


def read_bytes(path: Path, limit_mb: int) -> bytes:
    try:
        if path.stat().st_size > limit_mb * 1_000_000:
            raise InputError(f"{path}: the file is over the limit of {limit_mb} MB.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None


def unicode_encoding(data: bytes) -> str:
    """The Unicode encoding that the first bytes point to."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[::2].count(0) > len(head) // 4:
        return "utf-16-be"
    return "utf-8"


def read_text(path: Path, limit_mb: int) -> str:
    data = read_bytes(path, limit_mb)
    try:
        text = data.decode(unicode_encoding(data))
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: not Unicode text. Save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_versioned_json(path: Path, newest: int) -> dict[str, Any]:
    try:
        data = json.loads(read_text(path, limit_mb=200))
        newer = data["format_version"] > newest
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: damaged, or not written by orrl.") from None
    if newer:
        raise InputError(f"{path}: written by a newer orrl. Upgrade to read it.")
    return data


def _scratch_beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A scratch file's name. The file takes the place of `path` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = _scratch_beside(path)
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def atomic_file(path: Path, private: bool = False) -> Iterator[BinaryIO]:
    """Leave the old file or the whole new one, even after a crash or on a full disk."""
    with atomic_path(path) as scratch:
        if private:
            scratch.touch(0o600)
        with scratch.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())


def write_atomically(path: Path, content: bytes | str, private: bool = False) -> None:
    with atomic_file(path, private) as file:
        file.write(content.encode() if isinstance(content, str) else content)


@contextmanager
def exclusive_use(path: Path) -> Iterator[None]:
    """Refuse if another process is working on `path`. The lock ends with its process.

    It lies beside `path`, where every user finds it. Earlier releases look for one in the cache.
    """
    from filelock import FileLock, Timeout

    real = path.resolve()
    beside = real.with_name(f".{real.name}.lock")
    in_cache = cache_folder() / "locks" / hashlib.sha256(bytes(real)).hexdigest()[:20]
    with ExitStack() as stack:
        for place in (beside, in_cache):
            try:
                stack.enter_context(FileLock(place, timeout=0, mode=0o666))
            except Timeout:
                raise InputError(f"{path}: another orrl is using this. Stop it first.") from None
            except OSError as error:  # a read-only folder is no reason not to work
                if place is beside and os.path.exists(beside):  # noqa: PTH110
                    raise InputError(
                        f"{path}: cannot take the lock {beside} ({error.strerror}). If no other "
                        "orrl is using this, delete that file."
                    ) from None
        yield


def remembered(key: str, kind: type[Value], work_out: Callable[[], Value]) -> Value:
    """A slow, repeatable result from the cache. A damaged or read-only cache only costs time."""
    from pydantic import TypeAdapter

    path, form = cache_folder() / f"{key}.json", TypeAdapter(kind)
    with suppress(OSError, ValueError):
        return form.validate_json(path.read_bytes())
    value = work_out()
    with suppress(OSError):
        write_atomically(path, form.dump_json(value))
    return value


def numbered_folder(parent: str, name: str) -> Path:
    """The first of parent/name-1, parent/name-2, ... that does not exist."""
    candidates = (Path(parent, f"{file_name(name)}-{number}") for number in itertools.count(1))
    return next(path for path in candidates if not path.exists())


def file_name(name: str) -> str:
    return re.sub(r"[^\w-]+", "-", name)[:60].strip("-") or "suite"


def require_unused(path: Path, cure: str = "Choose another --out.") -> None:
    """Refuse an output path that holds anything, or that cannot be created."""
    if path.is_dir() and any(path.iterdir()):
        raise InputError(f"{path}: this folder already holds another run or other files. {cure}")
    if path.exists() and not path.is_dir():
        raise InputError(f"{path}: this file already exists. {cure}")
    parent = next(folder for folder in (path, *path.absolute().parents) if folder.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"{path}: {parent} is not a folder that you can write to. {cure}")


def require_new_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give --out the name of a new file.")
    require_unused(path)


@contextmanager
def staged_folder(path: Path) -> Iterator[Path]:
    """A scratch folder whose files appear in `path` only if the block succeeds."""
    require_unused(path)
    scratch = _scratch_beside(path.resolve())
    scratch.mkdir(parents=True)
    try:
        yield scratch
        if path.exists():
            # Renaming over it would pull the folder from under a shell that stands in it.
            require_unused(path)
            for file in scratch.iterdir():
                shutil.move(file, path / file.name)
        else:
            scratch.rename(path)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def spreadsheet_csv(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which no text cell can run as a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow(
            f"'{cell}"
            if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r"))
            else cell
            for cell in row
        )
    return text.getvalue()
