import sys

from agepred.system import kills


def forget(*packages):
    """Empties what those parts of agepred remember between calls."""
    kills._known.clear()
    for name, module in list(sys.modules.items()):
        if name.startswith(tuple(f"agepred.{package}" for package in packages)):
            for function in vars(module).values():
                getattr(function, "cache_clear", list)()
