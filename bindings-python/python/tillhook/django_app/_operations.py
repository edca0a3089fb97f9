# mypy: disable-error-code="import-untyped, misc"
from collections.abc import Callable
from typing import Any

from django.db import migrations


class CreateTable(migrations.CreateModel):
    """Makes a model's table by the core's statement, which `sql(vendor)` gives.

    That statement compares keys byte for byte, and leaves a table that is already there.
    """

    def __init__(self, *arguments: Any, sql: Callable[[str], str], **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._sql = sql

    def database_forwards(self, app_label: str, editor: Any, before: Any, after: Any) -> None:
        model = after.apps.get_model(app_label, self.name)
        if self.allow_migrate_model(editor.connection.alias, model):
            editor.execute(self._sql(editor.connection.vendor), None)

    def database_backwards(self, *_: Any) -> None:
        """The table stays: without its claims, a payment that is sent again is granted again."""
