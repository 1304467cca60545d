"""A Griffe extension that shows `Annotated[float, ...]` as `float`, since validators mean nothing to a reader."""

from griffe import Attribute, Expr, ExprBinOp, ExprSubscript, ExprTuple, Extension


class PlainTypes(Extension):
    def on_attribute_instance(self, *, attr: Attribute, **_: object) -> None:
        if attr.annotation:
            attr.annotation = _plain(attr.annotation)


def _plain(annotation: Expr | str) -> Expr | str:
    match annotation:
        case ExprBinOp(left=left, operator=operator, right=right):
            return ExprBinOp(_plain(left), operator, _plain(right))
        case ExprSubscript(left=left, slice=ExprTuple(elements=[first, *_])) if str(left) == "Annotated":
            return first
    return annotation
