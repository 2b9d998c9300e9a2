"""Passing named tuples of arrays between the parts of a kernel by address.

Numba passes a tuple as all its fields, and an array as seven words. With dozens of arrays, that makes calls
slow, and compiling several times slower.
"""

from typing import Any

from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

_intrinsic: Any = intrinsic  # its callers leave out the first parameter


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Reference{self.target.instance_class.__name__}", ()

    def field(self, name: str) -> Any:
        """The type of a field. A tuple inside the tuple is passed by address too."""
        kind = self.target[self.target.fields.index(name)]
        return _Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        value.add_attribute("noalias")  # a tuple never changes, so loops need not read its fields again
        return value


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        return reference.field(name) if name in reference.target.fields else None


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    kind = reference.field(name)
    field = cgutils.gep_inbounds(builder, address, 0, reference.target.fields.index(name))
    return (
        field
        if isinstance(kind, _Reference)
        else impl_ret_borrowed(context, builder, kind, builder.load(field))
    )


@_intrinsic
def by_address(_: Any, fields: Any) -> Any:
    """A named tuple that is cheap to pass on. It lasts until its maker returns, or makes it again."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, values[0])

    return _Reference(fields)(fields), emit
