"""Thapa 2025: self-paced reaches to one of four cups. Everyone is in one archive on figshare."""

from pathlib import Path
from typing import TYPE_CHECKING

from mtp.datasets._public import Cohort, Facts, Remote, located, numbered

if TYPE_CHECKING:
    from mtp.datasets._host import Host
    from mtp.recording import Recording

FACTS = Facts(
    name="thapa2025",
    title="A large electroencephalogram database of freewill reaching and grasping tasks",
    holds="23 people reach for one of four cups, choosing which and when; 31 channels and EOG",
    papers=("lew2014",),
    size="one person's part of a 13.6 GB archive",
    licence="CC BY 4.0",
    citation=(
        "Thapa, Boggess and Bae (2025), Scientific Data 12, doi:10.1038/s41597-025-06039-9. "
        "Data: doi:10.6084/m9.figshare.28632599.v1"
    ),
    hand=False,
)
URL = "https://ndownloader.figshare.com/files"
_ARCHIVE = Remote(
    "Freewill_EEG_Reaching_Grasping.zip",
    "md5:3b7c3039c5c9fb6abf1429a830301711",
    13591548048,
    f"{URL}/57518986",
)

# Everyone else came on two days.
_SESSIONS = {"02": 1, "17": 1, "05": 3, "07": 3, "13": 3, "15": 3, "22": 3}


def files(root: Path, subject: str) -> list[Path]:
    paths = []
    for session in numbered(_SESSIONS.get(subject, 2)):
        name = f"sub-{subject}_ses-{session}_task-reachingandgrasping_eeg.mat"
        inner = f"derivatives/matfiles/sub-{subject}/ses-{session}/{name}"
        paths.append(located(root / inner, *sorted(root.glob(f"*/{inner}"))))
    return paths


COHORT = Cohort(FACTS.name, numbered(23), files)
present, resolve = COHORT.present, COHORT.resolve


def fetch(root: Path, subject: str, host: "Host") -> None:
    host.unzip(_ARCHIVE, root / _ARCHIVE.path, files(root, subject), by_range=True)


def load(root: Path, subject: str) -> "Recording":
    from mtp.datasets._thapa2025_reader import read

    return read(root, subject, files(root, subject))
