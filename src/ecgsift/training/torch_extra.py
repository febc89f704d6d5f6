"""Whether PyTorch is there. Only training a network needs it, so it is an extra."""

from importlib.util import find_spec

from ecgsift.errors import UsageError

INSTALL_TORCH = "Install it with: pip install torch"


def has_torch() -> bool:
    return find_spec("torch") is not None


def require_torch(network: str) -> None:
    if not has_torch():
        raise UsageError(f"Training the {network} network needs PyTorch. {INSTALL_TORCH}")
