"""Stop `make install` at once where the locked libraries have no build."""

import platform
import sys


def fault(python: tuple[int, int], system: str, machine: str, macos: str) -> str:
    if not (3, 11) <= python < (3, 15):
        return "tailquote needs Python 3.11 to 3.14. Name another: make install PYTHON=python3.12"
    if system == "Darwin" and (machine != "arm64" or int(macos.partition(".")[0]) < 14):
        return (
            "On a Mac, tailquote needs Apple silicon and macOS 14 or later. Otherwise use Docker."
        )
    return ""


if __name__ == "__main__":
    here = sys.version_info[:2], platform.system(), platform.machine(), platform.mac_ver()[0]
    sys.exit(fault(*here) or None)
