"""Reading all of a list from Prefect's server, which gives at most a page at a time."""

from collections.abc import Callable
from typing import Any, TypeVar

Item = TypeVar("Item")


def read_all(read: Callable[..., list[Item]], **filters: Any) -> list[Item]:
    """Call one of the client's methods until it has no more to give.

    The whole list is read before any of it is returned, since changing an item may move it out of the filter and so
    shift the later pages. The server's own limit sets the size of a page.
    """
    items: list[Item] = []
    while page := read(**filters, offset=len(items)):
        items += page
    return items
