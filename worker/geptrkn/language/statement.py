"""Two expressions with = between them."""

from geptrkn.language.parser import Expression


class Statement:
    def __init__(self, left: Expression, right: Expression) -> None:
        self.left = left
        self.right = right
        self.mentions = left.mentions + right.mentions

    @property
    def defines(self) -> str:
        """The plain name that stands alone on the left, or nothing."""
        name = self.left.lone_name
        return name.name if name and not name.order else ""

    @property
    def order(self) -> int:
        """Of the highest derivative in it."""
        return max((mention.order for mention in self.mentions), default=0)
