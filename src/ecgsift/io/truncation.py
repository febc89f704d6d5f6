"""Files that hold less than they claim."""

from pathlib import Path

from ecgsift.io.channels import Request
from ecgsift.io.limits import Unreadable


def admit_truncated(request: Request, finding: str) -> None:
    """Refuse a truncated file, or warn of it where the user has asked for what is there."""
    if not request.allow_truncated:
        raise Unreadable(
            f"it is truncated: {finding}. Copy or export it again, or give --allow-truncated to read what is there."
        )
    request.warn(f"The file is truncated: {finding}. What is there is read.")


def check_claim(request: Request, claimed: int, held: int, unit: str = "samples", holder: str = "it") -> None:
    if claimed > held:
        admit_truncated(request, f"the header claims {claimed:,} {unit} and {holder} holds {held:,}")


def became_shorter(path: Path) -> Unreadable:
    return Unreadable(f"{path.name} became shorter while it was read. Try again when it is complete.")
