"""The files of a zip or KMZ, and of the archives within it. None is skipped in silence."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from pathlib import PurePosixPath

from fstsp_planner.formats.parsing.text import naming, shown
from fstsp_planner.formats.zones.json_zones import FORMATS
from fstsp_planner.model.errors import InputError
from fstsp_planner.model.limits import MAX_ZONE_FILE_BYTES

MAIN_FILES = (".kml", ".shp", ".geojson", ".json", ".plan")
SIDE_FILES = (".dbf", ".prj", ".cpg")
_ARCHIVES = (".zip", ".kmz")
_UNREAD_DATA = re.compile(
    r"\.(gpkg|sqlite|db|gdbtable|mdb|gml|aixm|gpx|fgb|tab|mif|dxf|dwg|osm|pbf|wkt|wkb|(geo)?parquet"
    r"|(geo|nd)?jsonl|geojsons|geojsonseq|(nd|topo)json|(open)?air|[ct]sv|xlsx?|ods"
    r"|7z|rar|tar|t?gz|bz2|xz)$"
)
_NO_ZONES = re.compile(  # Pictures, prose, styles, indexes and metadata.
    r"(/|\.(png|jpe?g|gif|bmp|ico|svg|tiff?|webp|dae|pdf|docx?|md|html?|css|xs[dl]|qml|qmd|sld"
    r"|lyrx?|shx|sb[nx]|qix|qpj|shp\.xml|ds_store)|(^|/)((readme|licen[cs]e)[^/]*|thumbs\.db))$"
)
_MOST_FILES = 1_000
_MOST_LEVELS = 4
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def unpacked(content: bytes, unread: list[str]) -> dict[str, bytes]:
    """The files by name, with inner archives as folders. Adds unknown files to `unread`."""
    files: dict[str, bytes] = {}
    archives = [("", content, 1)]
    for archive, packed, level in archives:  # Grows as archives are found.
        with naming(archive):
            if level > _MOST_LEVELS:
                raise InputError(f"Archives nest more than {_MOST_LEVELS} deep; unpack them first.")
            found = _members(packed, f"{archive}/" if archive else "", files, unread)
        files |= found
        archives += [
            (name, inner, level + 1)
            for name, inner in found.items()
            if name.lower().endswith(_ARCHIVES)
        ]
    names = {name.lower() for name in files}
    unread += [
        name
        for name in files
        if name.lower().endswith(".dbf") and name.lower()[:-3] + "shp" not in names
    ]
    return files


def _members(
    content: bytes, folder: str, earlier: dict[str, bytes], unread: list[str]
) -> dict[str, bytes]:
    """The limits count the `earlier` files too."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [each for each in archive.infolist() if _is_read(each.filename, unread)]
            size = sum(member.file_size for member in members) + sum(map(len, earlier.values()))
            if size > MAX_ZONE_FILE_BYTES or len(members) + len(earlier) > _MOST_FILES:
                raise InputError(
                    f"The archive unpacks to more than the limit of {MAX_ZONE_FILE_BYTES / 1e6:g} "
                    f"MB or {_MOST_FILES:,} files; export a smaller region."
                )
            if any(member.compress_type > zipfile.ZIP_DEFLATED for member in members):
                raise InputError("The archive is not packed with Deflate; unpack it first.")
            by_name = {folder + member.filename: member for member in members}
            if len(by_name.keys() - earlier.keys()) < len(members):
                raise InputError("The archive holds two files of one name; unpack it first.")
            # Reading by size stops a member that is larger than the archive says.
            return {
                name: archive.open(each).read(each.file_size + 1) for name, each in by_name.items()
            }
    except InputError:
        raise
    except _ZIP_FAULTS as error:
        raise InputError(f"The archive cannot be unpacked ({error!s:.100}).") from None


def _is_read(name: str, unread: list[str]) -> bool:
    lower = name.lower()
    if PurePosixPath(name).name.startswith("._"):  # macOS's own.
        return False
    if lower.endswith((*MAIN_FILES, *SIDE_FILES, *_ARCHIVES)):
        return True
    if not _NO_ZONES.search(lower):
        if _UNREAD_DATA.search(lower):
            raise InputError(
                f"The archive holds {shown(name)}, which may hold zones and is not read; "
                f"remove it, or export it as {FORMATS}."
            )
        unread.append(name)
    return False
