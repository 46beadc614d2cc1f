"""A model that can be stated again for other records."""

from typing import Any, Self


class Restatable:
    """It remembers its arguments, of which the first is its records."""

    _arguments: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        model = super().__new__(cls)
        model._arguments = arguments, options
        return model

    @property
    def given_records(self) -> Any:
        """As the user passed them, which for some models is a whole log."""
        arguments, options = self._arguments
        return arguments[0] if arguments else options.get("records", options.get("lives"))

    def restated(self, records: Any) -> Self:
        """What the user would have got with these records: the defaults are chosen anew."""
        arguments, options = self._arguments
        others = {name: one for name, one in options.items() if name not in ("records", "lives")}
        return type(self)(records, *arguments[1:], **others)
