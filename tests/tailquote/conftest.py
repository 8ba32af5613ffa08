"""The library is tested on the same registry as the command line, and against its results."""

from tests.app.conftest import home, registry, tailquote

__all__ = ["home", "registry", "tailquote"]
