"""Remembering what pure functions of a user's values return."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


def memoised(function: _Function) -> _Function:
    """As `lru_cache`, but arguments that hold a list or a dict, and so could change, are let by.

    Errors are never remembered, so each names its own place. Equal numbers share a result, which
    must therefore not tell 1 from 1.0 and True, or 0.0 from -0.0.
    """
    cached = lru_cache(maxsize=1024)(function)

    @wraps(function)
    def call(*args: Any) -> Any:
        try:
            return cached(*args)
        except TypeError:
            pass  # one of the function's own comes again
        return function(*args)

    call.cache_clear = cached.cache_clear  # type: ignore[attr-defined]
    return cast(_Function, call)
