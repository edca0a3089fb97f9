# mypy: disable-error-code="import-untyped, misc"
from django.db import migrations, models

from tillhook import Ledger
from tillhook.django_app._operations import CreateTable


class Migration(migrations.Migration):
    initial = True
    operations = (
        CreateTable(
            "Claim",
            [
                ("claim_key", models.CharField(primary_key=True, max_length=255, serialize=False)),
                ("claimed_at", models.DateTimeField()),
            ],
            {"db_table": "tillhook_ledger", "default_permissions": ()},
            sql=Ledger.table_sql,
        ),
    )
