"""Shows a saved plan, and shows it again whenever its file changes."""

from __future__ import annotations

from pathlib import Path

from fstsp_planner.dashboard.board import Board
from fstsp_planner.dashboard.scene import alert, saved_plan
from fstsp_planner.formats.plans.plan_json import load_plan
from fstsp_planner.model.errors import InputError


class PlanFile:
    def __init__(self, path: Path, board: Board) -> None:
        self._path, self._board = path, board
        self._version = self._file_version()
        self._show()

    def refresh(self) -> None:
        version = self._file_version()
        if version == self._version:
            return
        self._version = version
        try:
            self._show()
        except InputError as error:
            text = f"The file has changed and cannot be read, so this is its earlier plan. {error}"
            self._board.show(alerts=[alert("file", text, is_severe=True)])

    def _show(self) -> None:
        self.plan = load_plan(self._path)
        self._board.show(**saved_plan(self.plan, self._path.name))

    def _file_version(self) -> tuple[int, ...]:
        """Empty for a missing file, and for a pipe, which can be read only once."""
        try:
            status = self._path.stat()
        except OSError:
            return ()
        is_file = self._path.is_file()
        return (status.st_ino, status.st_ctime_ns, status.st_size) if is_file else ()
