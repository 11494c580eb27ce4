"""The versions of the packages that a run depends on."""

from contextlib import suppress
from functools import cache
from importlib import metadata
from platform import python_version


@cache
def package_versions() -> dict[str, str]:
    versions = {"python": python_version()}
    for name in ("covbandit", "numpy", "numba", "gymnasium", "stable-baselines3", "torch"):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
