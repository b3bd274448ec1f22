"""Tables, figures and pages. Called, this package is the function ``decomp.api.report``."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any


class _Callable(ModuleType):
    """Importing a subpackage binds its name, which would hide a function of the same name."""

    @property
    def __wrapped__(self) -> Any:
        return import_module("decomp.api").report

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.__wrapped__(*arguments, **keywords)


sys.modules[__name__].__class__ = _Callable
