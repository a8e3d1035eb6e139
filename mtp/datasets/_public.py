"""What the public data sets share before a file is opened. Free of heavy imports.

Beside the four functions that every source has, a public data set's module has ``FACTS``,
``COHORT``, ``URL`` and ``fetch(root, subject, host)``. Its reader is a second module, which only
``load`` imports.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from mtp.datasets._subjects import match_subject
from mtp.errors import InputError


@dataclass(frozen=True)
class Facts:
    """What a reader should know about a data set before fetching it."""

    name: str
    title: str
    holds: str
    papers: tuple[str, ...]
    size: str
    licence: str
    citation: str
    #: The real files that the loader has read. Empty if it has met only the documented layout.
    real_files: str = ""
    #: False if it holds no hand position. A sweep then leaves out trajectory papers at once.
    hand: bool = True


@dataclass(frozen=True)
class Remote:
    """A published file. ``checksum`` is ``sha256:...`` or ``md5:...``, and ``size`` is in bytes.

    It lies at ``path`` under the data set's URL, unless it has a ``url`` of its own. On a mirror
    it always lies at ``path``.
    """

    path: str
    checksum: str = ""
    size: int | None = None
    url: str = ""


@dataclass(frozen=True)
class Cohort:
    """A data set's subjects. ``files(root, subject)`` names what each needs, present or not."""

    name: str
    subjects: Sequence[str]
    files: Callable[[Path, str], list[Path]]

    def present(self, root: Path) -> list[str]:
        """The subjects whose files are all here."""
        return [subject for subject in self.subjects if not self.missing(root, subject)]

    def missing(self, root: Path, subject: str) -> list[Path]:
        return [path for path in self.files(root, subject) if not path.is_file()]

    def resolve(self, root: Path, subject: object) -> str:
        """The subject's own ID; for ``None``, the first present. Raises if files are missing."""
        if subject is None:
            whole = (one for one in self.subjects if not self.missing(root, one))
            begun = (one for one in self.subjects if any(map(Path.is_file, self.files(root, one))))
            subject = next(whole, None) or next(begun, self.subjects[0])
        found = match_subject(subject, self.subjects, self.name)
        if missing := self.missing(root, found):
            names = [path.relative_to(root).as_posix() for path in missing]
            listed = ", ".join(names[:4]) + (f" and {len(names) - 4} more" if names[4:] else "")
            begun_here = len(missing) < len(self.files(root, found))
            raise InputError(
                f"Subject {found} of {self.name} is {'only partly' if begun_here else 'not'} "
                f"here: {root} lacks {listed}. {how_to_fetch(self.name, found)}"
            )
        return found


def how_to_fetch(name: str, subject: str) -> str:
    return (
        f"Run `python data_download.py {name} --subject {subject}` "
        "(`mtp download` takes the same arguments), or put the files there by hand."
    )


def numbered(count: int, digits: int = 2) -> list[str]:
    return [str(number).zfill(digits) for number in range(1, count + 1)]


def located(path: Path, *elsewhere: Path) -> Path:
    """``path``, unless the file is only in a place where unzipping by hand leaves it."""
    return next((place for place in (path, *elsewhere) if place.is_file()), path)
