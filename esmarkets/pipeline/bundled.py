"""The configs and scenarios that ship with the package."""

from pathlib import Path

from esmarkets.errors import InputError, StorageError, suggest

_PACKAGE = Path(__file__).parent.parent
# A wheel carries them inside the package; a checkout has them beside it.
ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent


def bundled_configs() -> dict[str, Path]:
    return {path.stem: path for path in sorted((ROOT / "configs").glob("*.yaml"))}


def find_config(config: str | Path) -> Path:
    path, bundled = Path(config), bundled_configs()
    if path.is_file():
        return path
    if str(config) in bundled:
        return bundled[str(config)]
    nearby = [str(other) for other in path.parent.glob("*.y*ml")]
    raise InputError(f"{config}: no such config; {suggest(config, [*bundled, *nearby])}")


def copy_bundled(folder: Path) -> list[Path]:
    """Copy the configs and scenarios for editing. Nothing that differs is overwritten."""
    copies = {
        folder / source.relative_to(ROOT): source.read_bytes()
        for part in ("configs", "scenarios")
        for source in sorted((ROOT / part).rglob("*"))
        if source.is_file()
    }
    try:
        if edited := [
            p for p, content in copies.items() if p.exists() and p.read_bytes() != content
        ]:
            raise InputError(f"{edited[0]}: exists and would be overwritten; choose another folder")
        for path, content in copies.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        raise StorageError(f"{folder}: {error.strerror}; choose another folder") from None
    return list(copies)
