"""Put named things after those that they need."""

from collections.abc import Callable, Container, Iterable, Iterator

from geptrkn.language.text import shortened


class Circle(Exception):
    def __init__(self, names: list[str]) -> None:
        self.names = names

    def __str__(self) -> str:
        names = self.names if len(self.names) <= 8 else [*self.names[:6], "...", self.names[-1]]
        return " needs ".join(shortened(name) for name in [*names, names[0]])


def needs_first(
    roots: Iterable[str], needs: Callable[[str], Iterable[str]], done: Container[str] = ()
) -> Iterator[str]:
    """The roots and all that they need, but for those `done`. No recursion: chains can be long."""
    finished: set[str] = set()
    path: dict[str, Iterator[str]] = {}
    walks = [iter(roots)]
    while walks:
        for name in walks[-1]:
            if name in path:
                names = list(path)
                raise Circle(names[names.index(name) :])
            if name not in finished and name not in done:
                path[name] = iter(needs(name))
                walks.append(path[name])
                break
        else:
            walks.pop()
            if path:
                name, _ = path.popitem()
                finished.add(name)
                yield name
